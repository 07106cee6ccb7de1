// A filing, a manual or minutes. Everything shown comes from `data`, as plain strings.
#let data = json(bytes(sys.inputs.data))
#let (accent, soft) = (rgb("#17384c"), rgb("#55606a"))

#set document(title: data.title + ": " + data.state)
#set text(font: "Libertinus Serif", size: 10.5pt, number-type: "lining", hyphenate: false)
// A brief document starts under its title, with no cover or contents.
#let brief = data.at("brief", default: false)
#let running(words) = context if here().page() > 1 { text(size: 8.5pt, fill: soft, words) }
#set page(
  paper: "us-letter",
  margin: (x: 20mm, y: 22mm),
  header: running(data.state + ": " + data.title + h(1fr) + if data.made_up { "Made-up data" }),
  footer: running(data.subtitle + h(1fr) + context counter(page).display("1 of 1", both: true)),
)
#show heading: set text(fill: accent)
#show heading.where(level: 1): set text(size: 17pt)
#show heading.where(level: 1): set block(above: 26pt, below: 12pt)
#show heading.where(level: 2): set text(size: 11.5pt)

#let facts(pairs) = grid(
  columns: pairs.len(), column-gutter: 26pt, row-gutter: 6pt,
  ..pairs.keys().map(name => text(size: 9pt, fill: soft, name)),
  ..pairs.values().map(value => text(size: 14pt, value)),
)

#let figures(one) = {
  let width = one.rows.first().cells.len()
  let heavy = one.rows.map(row => "total" in row.style)
  let top = int(one.headings.len() > 0)
  let longest(x) = calc.max(..one.rows.map(row => row.cells.at(x).text.len()))
  // A narrow table is stretched to the margins at its longest column of words.
  let narrow = width < 8 and range(width).map(longest).sum() < 80
  let stretched = if narrow and one.words.len() > 0 { one.words.sorted(key: longest).last() }
  set text(size: if width > 7 { 8pt } else { 9.5pt }, number-width: "tabular")
  table(
    columns: range(width).map(x => if brief and width > 7 {
      // Long headings over short figures would leave the words no room.
      if x in one.words and longest(x) > 12 { if x == width - 1 { 3fr } else { 2fr } } else { calc.min(44pt, 330pt / (width - 2)) }
    } else if x == stretched or (x in one.words and longest(x) > 60 and width < 5) { 1fr } else { auto }),
    inset: (x: if width > 7 { 3.5pt } else { 6pt }, y: 3.4pt),
    align: (x, y) => (if x in one.words { left } else { right }) + (if y < top { bottom } else { std.top }),
    fill: (x, y) => if y >= top and heavy.at(y - top) { luma(243) },
    stroke: (x, y) => (top: if y == 0 { 0.9pt } else if y == top { 0.5pt } else { 0.25pt + luma(215) }),
    ..if top > 0 { (table.header(..one.headings.map(strong)),) },
    ..one.rows.map(row => row.cells.map(cell => if "total" in row.style { strong(cell.text) } else { cell.text })).flatten(),
    table.hline(stroke: 0.9pt),
  )
}

#let blocks(list) = for one in list {
  if one.title != "" { heading(level: 2, outlined: false, one.title) }
  if one.note != "" { block(sticky: (one.rows.len() > 0 or one.chart != "") and one.note.len() < 1200, one.note) }
  if one.chart != "" {
    image(bytes(one.chart.replace("font-family=\"sans-serif\"", "font-family=\"Libertinus Serif\"")), format: "svg", width: 100%)
  }
  if one.rows.len() > 0 {
    // Only a table that is sure to fit on a page is kept together.
    let length = one.rows.map(row => row.cells.map(cell => cell.text.len()).sum()).sum()
    block(breakable: one.rows.len() > 12 or length > 1200, figures(one))
  }
}

#if not brief { v(45mm) }
#text(size: if brief { 22pt } else { 30pt }, fill: accent, weight: "bold", data.state)
#v(-4mm)
#text(size: 18pt, data.title)
#line(length: 100%, stroke: 0.9pt + accent)
#data.subtitle
#if data.made_up { par(strong("The data is made up. This is a demonstration, and no rate in it is real.")) }
#if not brief {
  v(8mm)
  facts(data.facts)
  v(1fr)
  outline(title: none, depth: 1)
  pagebreak()
}

#for section in data.sections {
  // The exhibits run on. The lists, which are often pulled out, start a sheet.
  if section.pages.len() > 0 or section.blocks.any(one => one.title == "" and one.rows.len() > 0) { pagebreak(weak: true) }
  if section.title != "" { heading(level: 1, section.title) }
  blocks(section.blocks)
  for (place, sheet) in section.pages.enumerate() {
    if place > 0 { pagebreak() }
    heading(level: 2, text(size: 15pt, sheet.title))
    facts(sheet.facts)
    blocks(sheet.blocks)
  }
}
