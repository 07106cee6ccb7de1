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

  let timer;
  let asking;
  async function preview() {
    asking?.abort();
    asking = new AbortController();
    const sent = new URLSearchParams(new FormData(form));
    sent.delete("once");
    let answer;
    try {
      answer = await (await fetch(form.dataset.preview, { method: "POST", body: sent, signal: asking.signal })).json();
    } catch (error) {
      if (error.name !== "AbortError") say("The totals could not be brought up to date. What you typed is still here.", "error", "pasted");
      return;
    }
    const fill = (row, values) => row.querySelectorAll("[data-cell]").forEach((cell) => (cell.textContent = values[cell.dataset.cell]));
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
    count();
  });
  document.addEventListener("figures-refreshed", preview);

  form.addEventListener("click", ({ target }) => {
    const which = target.dataset.tick;
    if (!which) return;
    for (const box of form.querySelectorAll("[name=tick]")) box.checked = which === "all" || (which === "quiet" && "quiet" in box.dataset);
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
      const figures = isFigure(rest[0] ?? "") ? rest : rest.slice(1);
      if (figures.length !== width) throw new Error(`Copy the class codes and ${width === 1 ? "one column" : `${width} columns`} of figures, or the figures alone.`);
      const alike = rows.filter((row) => bare(row.dataset.code) === bare(code));
      const row = alike.length > 1 ? alike.find((one) => one.dataset.code === code.trim()) : alike[0];
      if (row && seen.has(row)) throw new Error(`Class ${row.dataset.code} is there twice.`);
      seen.add(row);
      return { row, column: 0, figures, code: row?.dataset.code ?? code, byCode: true };
    });
  }

  form.addEventListener("paste", (event) => {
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
    for (const { row, column, figures } of taken) {
      figures.forEach((figure, place) => {
        const cell = cellsOf(row)[column + place];
        cell.value = figure.trim();
        cell.dispatchEvent(new Event("input", { bubbles: true }));
      });
    }
    const listed = (words, some) => (some.length ? ` ${words}: ${some.map((one) => one.code).join(", ")}.` : "");
    const left = listed("Not on this sheet", found.filter(({ row }) => !row))
      + listed("Adopted or in a motion, and so left alone", found.filter(({ row }) => row && !tickOf(row)));
    const how = found[0]?.byCode ? "by their class codes" : `in the order shown here, from class ${found[0]?.code} to ${found.at(-1)?.code}`;
    say(`Pasted ${taken.length} of ${found.length} rows, ${how}.${left}`, left ? "warning" : "success", "pasted");
  });

  count();
})();
