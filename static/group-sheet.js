// The group sheet: typing down a column, pasting from a spreadsheet, and the totals following.
"use strict";

(() => {
  const form = document.getElementById("group");
  if (!form) return;
  const rows = [...form.querySelectorAll("tbody tr")];
  const cellsOf = (row) => [...row.querySelectorAll("input.figure")];
  const tickOf = (row) => row.querySelector("[name=tick]");
  const width = form.querySelectorAll("[data-total]").length;

  function count() {
    const ticked = form.querySelectorAll("[name=tick]:checked").length;
    for (const place of form.querySelectorAll("[data-count]")) place.textContent = ticked;
  }

  // What was typed, ticked or unticked stays with its class, whichever list shows it.
  const { rows: typedRows = {}, reason } = drafts.read(form) ?? {};
  const kept = { rows: typedRows, reason };
  let keeping;
  function keep(row) {
    if (row && tickOf(row)) {
      const typed = cellsOf(row).map((cell) => (cell.classList.contains("changed") ? cell.value : ""));
      kept.rows[row.dataset.code] = { mark: row.dataset.mark, ticked: tickOf(row).checked, typed };
    }
    kept.reason = form.elements.reason?.value;
    keeping ??= Promise.resolve().then(() => (drafts.write(form, kept), (keeping = null)));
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
    ].filter(Boolean);
    if (said.length) say(said.join(" "), hidden.length ? "warning" : "", "pasted");
    if (back.length || kept.reason) keep();
    if (back.length) preview();
  }

  form.addEventListener("submit", () => {
    const after = { rows: { ...kept.rows } };
    for (const row of rows) if (tickOf(row)?.checked) delete after.rows[row.dataset.code];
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

  form.addEventListener("input", ({ target }) => {
    if (target.matches("input.figure")) {
      const differs = target.value.trim() !== "" && Number(target.value) !== Number(target.placeholder || NaN);
      target.classList.toggle("changed", differs);
      if (differs) tickOf(target.closest("tr")).checked = true;
      form.setAttribute("aria-busy", "true");
      clearTimeout(timer);
      timer = setTimeout(preview, 200);
    }
    keep(target.closest("tbody tr"));
    count();
  });
  document.addEventListener("figures-refreshed", preview);

  form.addEventListener("click", ({ target }) => {
    const which = target.dataset.tick;
    if (!which) return;
    for (const box of form.querySelectorAll("[name=tick]")) box.checked = which === "all" || (which === "quiet" && "quiet" in box.dataset);
    rows.forEach(keep);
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
  const bare = (code) => code.trim().split(/\s/)[0].replace(/^0+(?=.)/, "");
  const isFigure = (text) => /^\s*(\d+\.?\d*|\.\d+)?\s*$/.test(text);

  // Each pasted line with its row, its first column and its figures. Throws where that would be a guess.
  function placed(lines, target) {
    const start = target.closest("tr");
    const column = cellsOf(start).indexOf(target);
    if (lines.every((line) => line.length <= width - column)) {
      const below = rows.slice(rows.indexOf(start));
      if (lines.length > below.length) throw new Error(`That is ${lines.length} rows, and there are ${below.length} from here down.`);
      return lines.map((figures, place) => ({ row: below[place], column, figures, code: below[place].dataset.code }));
    }
    const seen = new Set();
    return lines.filter((line) => line.join("").trim()).map(([code, ...rest]) => {
      const figures = isFigure(tidied(rest[0] ?? "")) ? rest : rest.slice(1);
      if (figures.length !== width) throw new Error(`Copy the class codes and ${width === 1 ? "one column" : `${width} columns`} of figures, or the figures alone.`);
      const alike = rows.filter((row) => bare(row.dataset.code) === bare(code));
      const row = alike.length > 1 ? alike.find((one) => one.dataset.code === code.trim()) : alike[0];
      if (row && seen.has(row)) throw new Error(`Class ${row.dataset.code} is there twice.`);
      seen.add(row);
      return { row, column: 0, figures, code: row?.dataset.code ?? code, byCode: true };
    });
  }

  // A spreadsheet may hold more decimals than a pure premium has. Half goes up, in decimal and not in binary.
  function tidied(text) {
    const [figure, places] = [text.trim().replace(/^\$(?=[\d.])/, ""), Number(form.dataset.places)];
    const long = isFigure(figure) && figure.split(".")[1]?.length > places;
    return long ? (Math.round(Number(`${figure}e${places}`)) / 10 ** places).toFixed(places) : figure;
  }

  document.addEventListener("paste", (event) => {
    if (!event.target.matches("input:not([type=checkbox]), textarea")) return say("Click the first figure to be replaced, then paste.", "", "pasted");
    const text = event.clipboardData.getData("text/plain").replace(/(\r?\n)+$/, "");
    if (!event.target.matches("input.figure") || !/[\t\n]/.test(text)) return;
    event.preventDefault();
    const lines = text.split(/\r?\n/).map((line) => line.split("\t"));
    // A heading.
    if (/\p{L}/u.test(lines[0].join("")) && !/\d/.test(lines[0].join(""))) lines.shift();
    let found;
    try {
      found = placed(lines, event.target);
    } catch (error) {
      return say(`Nothing was pasted. ${error.message}`, "error", "pasted");
    }
    const taken = found.filter(({ row }) => row && tickOf(row));
    let rounded = 0;
    for (const { row, column, figures } of taken) {
      figures.forEach((figure, place) => {
        const cell = cellsOf(row)[column + place];
        cell.value = tidied(figure);
        rounded += Number(cell.value) !== Number(figure.replace("$", "")) && isFigure(cell.value);
        cell.dispatchEvent(new Event("input", { bubbles: true }));
      });
    }
    const listed = (words, some) => (some.length ? ` ${words}: ${some.map((one) => one.code).join(", ")}.` : "");
    const left = listed("Not on this sheet", found.filter(({ row }) => !row))
      + listed("Adopted or in a motion, and so left alone", found.filter(({ row }) => row && !tickOf(row)));
    const how = found[0]?.byCode ? "by their class codes" : `in the order shown here, from class ${found[0]?.code} to ${found.at(-1)?.code}`;
    say(`Pasted ${taken.length} of ${found.length} rows, ${how}.${rounded ? ` Rounded ${rounded} to ${form.dataset.places} decimals.` : ""}${left}`, left ? "warning" : "success", "pasted");
  });

  if ("returned" in form.dataset) rows.forEach(keep);
  else restore();
  count();
})();
