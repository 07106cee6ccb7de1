// The group sheet: typing down a column, pasting from a spreadsheet, and the totals following.
"use strict";

(() => {
  const form = document.getElementById("group");
  if (!form) return;
  const rows = [...form.querySelectorAll("tbody tr")];
  const cellsOf = (row) => [...row.querySelectorAll("input.figure")];
  const tickOf = (row) => row.querySelector("[name=tick]");
  const width = form.querySelectorAll("[data-total]").length;
  const SHAPE = `Copy the class codes and ${width === 1 ? "one column" : `${width} columns`} of figures, or the figures alone.`;

  function count() {
    const ticked = form.querySelectorAll("[name=tick]:checked").length;
    for (const place of form.querySelectorAll("[data-count]")) place.textContent = ticked;
  }

  // One figure for every state is a change from a formula that differs by state, even if it is the figure shown.
  const differs = (cell) => cell.value.trim() !== "" && ("byState" in cell.dataset || Number(cell.value) !== Number(cell.placeholder || NaN));
  const hasChange = (row) => cellsOf(row).some((cell) => cell.classList.contains("changed"));

  // What was typed, ticked or unticked stays with its class, whichever list shows it.
  const { rows: typedRows = {}, reason, sentBy = {} } = drafts.read(form) ?? {};
  const kept = { rows: typedRows, reason };
  // What last set a row's tick: "figure", "hand", "button" or "sheet". Nothing, if it is as the sheet began.
  const setBy = (row) => kept.rows[row.dataset.code]?.by;
  const isChosen = (row) => ["figure", "hand"].includes(setBy(row)) || hasChange(row);
  let keeping;
  function keep(row, by = row && setBy(row)) {
    if (row && tickOf(row)) {
      const typed = cellsOf(row).map((cell) => (cell.classList.contains("changed") ? cell.value : ""));
      kept.rows[row.dataset.code] = { mark: row.dataset.mark, ticked: tickOf(row).checked, typed, by };
    }
    kept.reason = form.elements.reason?.value;
    keeping ??= Promise.resolve().then(() => (drafts.write(form, kept), (keeping = null)));
  }

  const some = (codes) => codes.slice(0, 12).join(", ") + (codes.length > 12 ? ` and ${codes.length - 12} more` : "");

  // A reason given for some figures must not go on classes that nobody chose. Gives the words for what it did.
  function untickOthers({ buttonsToo = false } = {}) {
    const others = rows.filter((row) => tickOf(row)?.checked && !isChosen(row) && (buttonsToo || setBy(row) !== "button"));
    for (const row of others) {
      tickOf(row).checked = false;
      keep(row, "sheet");
    }
    // Or a wider list would show them ticked beside the pasted rows.
    for (const own of buttonsToo ? Object.values(kept.rows) : []) {
      if (own.by === "button" && own.ticked) Object.assign(own, { ticked: false, by: "sheet" });
    }
    if (!others.length) return "";
    return `Unticked ${some(others.map((row) => row.dataset.code))}, so that your figures and reason go only on the classes you chose.`;
  }

  function restore() {
    const [back, hidden] = [[], []];
    if (form.elements.reason) form.elements.reason.value = kept.reason ?? "";
    for (const row of rows.filter(tickOf)) {
      const own = kept.rows[row.dataset.code];
      if (!own) continue;
      // A tick was for the figure that the row had then.
      tickOf(row).checked = own.ticked && own.mark === row.dataset.mark;
      if (own.typed.length !== width && own.typed.some(Boolean)) {
        tickOf(row).checked = false;
        hidden.push(row.dataset.code);
        continue;
      }
      cellsOf(row).forEach((cell, place) => {
        if (!own.typed[place]) return;
        cell.value = own.typed[place];
        cell.classList.add("changed");
        back.push(row.dataset.code);
      });
    }
    const said = [
      back.length && `What you typed and did not save is back, for ${[...new Set(back)].join(", ")}. Clear a figure to drop it.`,
      hidden.length && `You typed figures for ${hidden.join(", ")} under the other choice of Type. They are kept there, and those rows are unticked here.`,
      // This list may have consent rows that the one typed in did not.
      rows.some((row) => tickOf(row)?.checked && setBy(row) === "figure") && untickOthers(),
    ].filter(Boolean);
    if (said.length) say(said.join(" "), hidden.length ? "warning" : "", "pasted");
    if (back.length || kept.reason) keep();
    if (back.length) preview();
  }

  form.addEventListener("submit", () => {
    // `sentBy` is for a form that is refused, which comes back with its ticks but not with who made them.
    const after = { rows: { ...kept.rows }, sentBy: {} };
    for (const row of rows.filter((one) => tickOf(one)?.checked)) {
      after.sentBy[row.dataset.code] = setBy(row);
      delete after.rows[row.dataset.code];
    }
    // Once the figures have gone, the consent list is offered again.
    for (const [code, { by }] of Object.entries(after.rows)) {
      if (by === "sheet") delete after.rows[code];
    }
    drafts.noteSent(form, after);
  });

  let timer;
  let asking;
  async function preview() {
    asking?.abort();
    asking = new AbortController();
    const sent = new URLSearchParams(new FormData(form));
    for (const name of ["once", "_draft"]) sent.delete(name);
    let answer;
    try {
      answer = await (await fetch(form.dataset.preview, { method: "POST", body: sent, headers: IN_BACKGROUND, signal: asking.signal })).json();
    } catch (error) {
      if (error.name !== "AbortError") say("The totals could not be brought up to date. What you typed is still here.", "error", "pasted");
      return;
    }
    const fill = (row, values) => {
      for (const cell of row.querySelectorAll("[data-cell]")) cell.textContent = values[cell.dataset.cell];
      row.querySelector("[data-cell=change]").className = `figure${values.size ?? ""}`;
    };
    for (const row of rows) {
      const values = answer.rows[row.dataset.code];
      // A row that has changed keeps all that it showed, or it would mix old figures with new.
      row.classList.toggle("changed", !values || values.changed);
      if (!values || values.changed) continue;
      fill(row, values);
      row.classList.toggle("wrong", values.wrong);
    }
    fill(form.querySelector("tfoot"), answer.totals);
    form.querySelectorAll("[data-total]").forEach((cell, place) => (cell.textContent = answer.totals.values[place]));
    form.removeAttribute("aria-busy");
  }

  // A figure ticks its row even if it is the one shown: that is a choice too.
  function entered(cell) {
    const [row, filled] = [cell.closest("tr"), cell.value.trim() !== ""];
    cell.classList.toggle("changed", differs(cell));
    if (filled) tickOf(row).checked = true;
    keep(row, filled ? "figure" : setBy(row));
    form.setAttribute("aria-busy", "true");
    clearTimeout(timer);
    timer = setTimeout(preview, 200);
  }

  form.addEventListener("input", ({ target }) => {
    const row = target.closest("tbody tr");
    if (target.matches("input.figure")) {
      entered(target);
      const unticked = target.value.trim() && untickOthers();
      if (unticked) say(unticked, "", "pasted");
    } else keep(row, row && (hasChange(row) ? "figure" : "hand"));
    count();
  });
  document.addEventListener("figures-refreshed", preview);

  form.addEventListener("click", ({ target }) => {
    const which = target.dataset.tick;
    if (!which) return;
    for (const row of rows.filter(tickOf)) {
      const box = tickOf(row);
      const chosen = box.checked && isChosen(row);
      box.checked = which === "all" || (which === "quiet" && "quiet" in box.dataset);
      keep(row, hasChange(row) ? "figure" : chosen && box.checked ? setBy(row) : "button");
    }
    count();
  });
  form.addEventListener("focusin", ({ target }) => target.matches("input.figure") && target.select());
  form.addEventListener("keydown", (event) => {
    const { key, target } = event;
    const step = { Enter: event.shiftKey ? -1 : 1, ArrowDown: 1, ArrowUp: -1 }[key];
    if (!step || !target.matches("tbody input")) return;
    event.preventDefault();
    const row = target.closest("tr");
    const open = rows.filter(tickOf);
    const next = open[open.indexOf(row) + step];
    next?.querySelectorAll("input")[[...row.querySelectorAll("input")].indexOf(target)].focus();
  });

  // A spreadsheet drops a code's leading zeros.
  const bare = (code) => code.split(" ")[0].replace(/^0+(?=.)/, "");
  const rowsCoded = (code) => rows.filter((row) => bare(row.dataset.code) === bare(code));
  const squeezed = (text) => text.replace(/[\s\u200b]+/g, " ").trim();
  const isError = (text) => /^(#[A-Z/0-9_]+[!?]?$|#+$|Err:\d+$)/.test(text);
  const quoted = (text) => `“${text.length > 40 ? `${text.slice(0, 40)}…` : text}”`;
  const headingOver = (cell) => squeezed(form.querySelector("thead tr").cells[cell.closest("td").cellIndex].textContent);
  const isNamed = (text, names) => names.some((name) => name.toLowerCase() === text.toLowerCase());

  class Refusal extends Error {}
  function refuse(line, cause) {
    throw new Refusal(`Line ${line.number}: ${cause}`);
  }

  // Tabs part the cells, and one that holds a line break or a tab is in quotation marks.
  function linesIn(text) {
    const lines = [];
    let cells = [];
    for (const [, inQuotes, plain, end] of text.matchAll(/(?:"((?:[^"]|"")*)"|([^\t\r\n]*))(\t|\r\n|\r|\n|$)/g)) {
      cells.push(squeezed(inQuotes?.replaceAll('""', '"') ?? plain));
      if (end === "\t") continue;
      lines.push({ number: lines.length + 1, cells });
      cells = [];
    }
    // Blank lines at the end shift nothing.
    while (lines.length && !lines.at(-1).cells.some(Boolean)) lines.pop();
    return lines;
  }

  // The digits, or null. With no point, 1,250 may be a decimal comma.
  function digitsOf(text) {
    const digits = text.replace(/^\$ ?/, "");
    return /^(\d+\.?\d*|\.\d+|[1-9]\d{0,2}(,\d{3})+\.\d+)$/.test(digits) ? digits.replaceAll(",", "") : null;
  }

  function faultIn(text) {
    if (!text) return "a cell is blank, where a figure should be.";
    if (/^#+$/.test(text)) return `${quoted(text)} is not a figure. Widen its column, and copy it again.`;
    if (isError(text)) return `${quoted(text)} is a spreadsheet error.`;
    if (/^(\$ ?)?[-\u2010-\u2015\u2212]+$/.test(text)) return `${quoted(text)} is a dash. If it means zero, write 0.`;
    if (/^[$ ]*[-\u2212(][$ ]*[\d.,]+\)?$/.test(text)) return `${quoted(text)} is negative.`;
    if (/^[$ ]*[\d.]*,\d+$/.test(text)) return `${quoted(text)} has a comma. Write it with a point before any decimals.`;
    return `${quoted(text)} is not a figure.`;
  }

  const figuresIn = (line, cells) => cells.map((text) => digitsOf(text) ?? refuse(line, faultIn(text)));

  function mustBeOpen(line, row) {
    if (!tickOf(row)) refuse(line, `class ${row.dataset.code} is adopted or in a motion. Leave it out, and paste the others with their class codes.`);
  }

  // Order alone places these, so a line that was skipped would put every later figure on the wrong class.
  function placedInOrder(all, start, column) {
    const across = Math.max(...all.map(({ cells }) => cells.length));
    const own = cellsOf(start).slice(column).map(headingOver);
    const wholes = width === 1 ? ["Present", "Indicated"] : [];
    const headed = all.length > 1 && all[0].cells.every((text, place) => isNamed(text, [own[place], ...wholes]));
    const lines = all.slice(headed ? 1 : 0);
    const [first] = lines[0].cells;
    if (!headed && all.length > 1 && /\p{L}/u.test(first) && !isError(first)) {
      refuse(lines[0], `${quoted(first)} is neither a figure nor this column's heading. If it is a heading, copy the figures without it.`);
    }
    const figures = lines.map((line) => figuresIn(line, Array.from({ length: across }, (_, place) => line.cells[place] ?? "")));
    const below = rows.slice(rows.indexOf(start));
    if (lines.length > below.length) throw new Refusal(`That is ${lines.length} rows, and there are ${below.length} from here down.`);
    // Codes with too few columns beside them would pass for figures. A short one, alone, is more likely a figure.
    const coded = lines.filter(({ cells }) => /^\d+$/.test(cells[0]) && rowsCoded(cells[0]).length);
    const doubted = across > 1 && coded.length === lines.length ? coded[0] : coded.find(({ cells }) => cells[0].length > 2);
    if (doubted) refuse(doubted, `${quoted(doubted.cells[0])} looks like a class code. ${SHAPE} If it is a figure, give it decimals.`);
    lines.forEach((line, place) => mustBeOpen(line, below[place]));
    return figures.map((these, place) => ({ row: below[place], column, figures: these }));
  }

  function placedByCode(all, start) {
    const isHeading = ({ cells }) => !rowsCoded(cells[0]).length && !cells.some(isError)
      && (/^(class|code)\b\D*$/i.test(cells[0]) || !(/\d/.test(bare(cells[0])) || cells.some(digitsOf)));
    const lines = all.filter(({ cells }) => cells.some(Boolean));
    const own = cellsOf(start).map(headingOver);
    while (lines.length > 1 && isHeading(lines[0])) {
      const heading = lines.shift();
      const astray = heading.cells.slice(-width).find((text, place) => isNamed(text, own) && !isNamed(text, [own[place]]));
      if (astray) refuse(heading, `${quoted(astray)} is out of place. The columns here are ${own.join(", ")}.`);
    }
    const seen = new Set();
    return lines.map((line) => {
      const [code, ...rest] = line.cells;
      const described = rest.length === width + 1 && (!rest[0] || (/\p{L}/u.test(rest[0]) && !isError(rest[0])));
      if (rest.length !== width + described) refuse(line, `it has ${line.cells.length === 1 ? "one column" : `${line.cells.length} columns`}. ${SHAPE}`);
      if (!code) refuse(line, "it has no class code.");
      const alike = rowsCoded(code);
      if (!alike.length) refuse(line, isError(code) ? faultIn(code) : `class ${quoted(code)} is not on this sheet.`);
      const row = alike.length > 1 ? alike.find((one) => one.dataset.code === code.split(" ")[0]) : alike[0];
      if (!row) refuse(line, `${quoted(code)} could be class ${alike.map((one) => one.dataset.code).join(" or ")}.`);
      if (seen.has(row)) refuse(line, `class ${row.dataset.code} is there twice.`);
      seen.add(row);
      mustBeOpen(line, row);
      return { row, column: 0, figures: figuresIn(line, rest.slice(-width)), byCode: true };
    });
  }

  // Each pasted line with its row, its first column and its figures. Throws where that would be a guess.
  function placed(lines, target) {
    if (!lines.length) throw new Refusal("What you copied is blank.");
    const start = target.closest("tr");
    const column = cellsOf(start).indexOf(target);
    return lines.every(({ cells }) => cells.length <= width - column) ? placedInOrder(lines, start, column) : placedByCode(lines, start);
  }

  // A spreadsheet may hold more decimals than a pure premium has. Half goes up, in decimal and not in binary.
  function shortened(figure) {
    const places = Number(form.dataset.places);
    return figure.split(".")[1]?.length > places ? (Math.round(Number(`${figure}e${places}`)) / 10 ** places).toFixed(places) : figure;
  }

  // A paste acts on exactly the pasted rows, or on none.
  document.addEventListener("paste", (event) => {
    if (!event.target.matches("input:not([type=checkbox]), textarea")) return say("Click the first figure to be replaced, then paste.", "", "pasted");
    if (!event.target.matches("input.figure")) return;
    event.preventDefault();
    let found;
    try {
      found = placed(linesIn(event.clipboardData.getData("text/plain")), event.target);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return say(`Nothing was pasted. ${error.message}`, "error", "pasted");
    }
    let rounded = 0;
    for (const { row, column, figures } of found) {
      figures.forEach((figure, place) => {
        const cell = cellsOf(row)[column + place];
        cell.value = shortened(figure);
        rounded += Number(cell.value) !== Number(figure);
        entered(cell);
      });
    }
    const unticked = untickOthers({ buttonsToo: true });
    count();
    const codes = found.map(({ row }) => row.dataset.code);
    const earlier = rows.filter((row) => tickOf(row)?.checked).map((row) => row.dataset.code).filter((code) => !codes.includes(code));
    const how = found[0].byCode ? "by their class codes" : `in the order shown here, from class ${codes[0]} to ${codes.at(-1)}`;
    const said = [
      codes.length === 1 ? `Pasted and ticked class ${codes[0]}.` : `Pasted and ticked ${codes.length} rows, ${how}.`,
      rounded && `Rounded ${rounded} to ${form.dataset.places} decimals.`,
      unticked,
      earlier.length && `Still ticked, as you chose before: ${some(earlier)}.`,
    ];
    say(said.filter(Boolean).join(" "), "success", "pasted");
  });

  if ("returned" in form.dataset) {
    for (const cell of form.querySelectorAll("input[data-by-state]")) cell.classList.toggle("changed", differs(cell));
    for (const row of rows) keep(row, setBy(row) ?? sentBy[row.dataset.code] ?? (tickOf(row)?.checked === false ? "sheet" : undefined));
    // A reload then brings the draft back, where it would have sent the refused form again over later typing.
    history.replaceState(history.state, "");
  } else restore();
  count();
})();
