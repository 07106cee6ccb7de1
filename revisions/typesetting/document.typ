// A filing, a manual, a letter, an order or minutes. Everything shown comes from `data`, as plain strings.
#let data = json(bytes(sys.inputs.data))
#let (accent, soft) = (rgb("#17384c"), rgb("#55606a"))
#let cover = data.cover

#set document(title: data.head)
#set text(font: "Libertinus Serif", size: 10.5pt, number-type: "lining", hyphenate: false, ligatures: false)
#set par(linebreaks: "simple")
#let small(words) = text(size: 8.5pt, fill: soft, words)
#let large(size, words, ..style) = par(leading: 0.55 * size, text(size: size, ..style, words))
#let titled = large.with(fill: accent, weight: "bold")
#let stamp = h(10pt) + text(size: 9pt, fill: rgb("#9c1c1c"), weight: "bold", "Confidential")
#let head = small(data.head + h(1fr) + if data.made_up { "Made-up data" })
// Exhibits run on, so a page is marked if it lies between the two ends of anything confidential.
#let ends(marked, body) = if marked [#metadata(none)<from>#body#metadata(none)<to>] else { body }
#let is-marked(page) = query(<from>).zip(query(<to>)).any(((from, to)) => from.location().page() <= page and page <= to.location().page())
#let foot(place) = small(data.foot + h(1fr) + place)
#set page(
  paper: "us-letter",
  margin: (x: 20mm, y: 22mm),
  header: context {
    if here().page() > 1 { head } else { h(1fr) }
    if is-marked(here().page()) { stamp }
  },
  footer: context if here().page() > 1 { foot(str(here().page())) },
)
#show heading: set text(fill: accent)
#show heading.where(level: 1): set text(size: 17pt)
#show heading.where(level: 1): set block(above: 26pt, below: 12pt)
#show heading.where(level: 2): set text(size: 11.5pt)

#let facts(pairs) = if pairs.len() > 0 {
  let named(name) = text(size: 9pt, fill: soft, name) + linebreak() + text(size: 13pt, pairs.at(name))
  grid(columns: calc.min(pairs.len(), 5), column-gutter: 24pt, row-gutter: 12pt, ..pairs.keys().map(named))
}

#let figures(one) = {
  let width = one.widths.len()
  set text(size: one.size * 1pt, number-width: "tabular")
  let cells(row) = {
    let shown = if row.total { row.cells.map(cell => table.cell(fill: luma(243), strong(cell))) } else { row.cells }
    let beneath(words) = table.cell(colspan: width, align: left, stroke: (top: none), breakable: true, words)
    if row.cells.any(cell => cell != "") or row.below.len() == 0 { shown }
    row.below.map(beneath)
  }
  table(
    columns: one.widths.map(width => width * 1pt),
    inset: (x: 4pt, y: 3.4pt),
    align: (x, y) => (if one.words.at(x) { left } else { right }) + (if y == 0 and one.headings.len() > 0 { bottom } else { top }),
    stroke: (x, y) => (top: if y == 0 { 0.9pt } else if y == 1 and one.headings.len() > 0 { 0.5pt } else { 0.25pt + luma(215) }),
    ..if one.headings.len() > 0 { (table.header(..one.headings.map(strong)),) },
    ..one.rows.map(cells).flatten(),
    table.hline(stroke: 0.9pt),
  )
}

// Each figure comes with the space before it, so that the columns line up without a table.
#let spaced(rows) = for (total, name, cells) in rows {
  if total { strong(name) } else { name }
  h(1fr)
  for (gap, cell) in cells { h(gap * 1pt); cell }
  linebreak()
}
#let plain(one) = {
  set text(size: 9.5pt, number-width: "tabular", kerning: false)
  let ruled = block.with(sticky: true, below: 5pt, width: 100%)
  if one.headings.len() > 0 {
    ruled(inset: (y: 4pt), stroke: (top: 0.9pt, bottom: 0.5pt), strong(spaced(one.headings)))
  } else { ruled(stroke: (top: 0.9pt)) }
  par(spaced(one.rows))
}

#let blocks(list) = for (place, one) in list.enumerate() { ends(one.confidential, {
  if one.title != "" { heading(level: 2, outlined: false, one.title) }
  if one.note != "" {
    // A short note stays with what it introduces.
    let leads = one.tables.len() > 0 or one.chart != "" or list.at(place + 1, default: (tables: (), chart: "")).tables.len() > 0
    block(sticky: leads and one.note.len() < 400 and one.note.matches("\n").len() < 6, one.note)
  }
  if one.chart != "" {
    image(bytes(one.chart.replace("font-family=\"sans-serif\"", "font-family=\"Libertinus Serif\"")), format: "svg", width: 100%)
  }
  for part in one.tables { block(breakable: not part.whole, figures(part)) }
}) }

#let made-up = if data.made_up { par(strong("The data is made up. This is a demonstration, and no rate in it is real.")) }

#let cover-facts() = ends(data.confidential != "", {
  facts(cover.facts)
  if data.confidential != "" { par(strong(data.confidential)) }
})

#if cover != none and cover.letter != none {
  let letter = cover.letter
  titled(18pt, letter.bureau)
  par(text(fill: soft, letter.contact))
  line(length: 100%, stroke: 0.9pt + accent)
  par(letter.date)
  par(letter.addressee)
  v(3mm)
  titled(13pt, cover.state + ": " + cover.title)
  par(letter.about)
  made-up
  v(2mm)
  cover-facts()
  v(4mm)
  par(letter.body)
  v(2mm)
  par(letter.signed)
  if data.sections.len() > 2 {
    pagebreak()
    outline(title: "Contents", depth: 1)
  }
} else if cover != none {
  // A brief document starts under its title, with no cover or contents.
  let brief = cover.at("brief", default: false)
  if not brief { v(45mm) }
  titled(if brief { 22pt } else { 30pt }, cover.state)
  v(2mm)
  large(18pt, cover.title)
  line(length: 100%, stroke: 0.9pt + accent)
  par(cover.subtitle)
  made-up
  if not brief { v(8mm) }
  cover-facts()
  if not brief {
    v(1fr)
    outline(title: none, depth: 1)
    pagebreak()
  }
}

#for section in data.sections {
  // The exhibits run on. The long lists, which are often pulled out, start a sheet.
  if section.blocks.any(one => one.title == "" and one.tables.any(part => part.rows.len() > 20)) and section.title != "" {
    pagebreak(weak: true)
  }
  if section.title != "" { heading(level: 1, section.title) }
  blocks(section.blocks)
}
// A thousand of these may be set, so they avoid headings, grids and page numbers, which are slow.
#let label(words) = block(sticky: true, above: 16pt, below: 7pt, text(size: 11.5pt, fill: accent, weight: "bold", words))
#for sheet in data.sheets {
  set page(header: head + if data.confidential != "" { stamp }, footer: foot("Class " + sheet.title.split(" ").first()))
  block(below: 9pt, titled(15pt, sheet.title))
  par(sheet.facts.pairs().map(((name, value)) => box(text(fill: soft, name + " ") + text(size: 13pt, value))).join(h(20pt, weak: true)))
  for one in sheet.blocks {
    if one.title != "" { label(one.title) }
    if one.note != "" { par(one.note) }
    if one.lines != none { plain(one.lines) }
    for part in one.tables { figures(part) }
  }
}
