// The class sheet's keys, and following the chair.
"use strict";

(() => {
  const byId = (id) => document.getElementById(id);
  const EXAMPLES = { group: "Its group, or: 2501, 2502", analogy: "4581 x 1.1", blend: "3018 x 2, 3000 x 1" };

  function showDetails() {
    for (const basis of document.querySelectorAll("#selection select[name^=basis]")) {
      const details = basis.nextElementSibling;
      details.hidden = !(basis.value in EXAMPLES);
      details.placeholder = EXAMPLES[basis.value] ?? "";
    }
  }

  // Someone who has begun to type is not carried off to another class.
  function follow() {
    const floor = byId("run")?.dataset.floor;
    const sheet = byId("class-sheet");
    if (!byId("follow")?.checked || !floor || floor === sheet.dataset.url || sheet.dataset.typed || sheet.dataset.leaving) return;
    sheet.dataset.leaving = "yes";
    Object.assign(byId("to-floor"), { href: floor }).setAttribute("hx-boost", "true");
    htmx.process(byId("to-floor"));
    byId("to-floor").click();
  }

  // What was typed for a class and not saved comes back with its sheet, in this tab.
  const typedFields = () => [...document.querySelectorAll("#selection :is(select, textarea, input[type=text])")];
  const draftKey = () => `typed:${document.querySelector(".bar nav [title]").textContent}:${byId("selection").getAttribute("action")}`;

  function keepTyping() {
    sessionStorage[draftKey()] = JSON.stringify(Object.fromEntries(typedFields().map((field) => [field.name, field.value])));
  }

  function restoreTyping() {
    const kept = JSON.parse(sessionStorage[draftKey()] ?? "null");
    if (!kept) return;
    for (const field of typedFields()) field.value = kept[field.name] ?? field.value;
    byId("selection").dispatchEvent(new Event("input", { bubbles: true }));
  }

  // A typed figure is a judgment, unless it is a local one or a share of the present.
  function noteJudgment(figure) {
    const basis = figure.closest("tr").querySelector("select");
    if (figure.value && !["judgment", "local", "present"].includes(basis.value)) {
      basis.dataset.was = basis.value;
      basis.value = "judgment";
    } else if (!figure.value && "was" in basis.dataset) {
      basis.value = basis.dataset.was;
      delete basis.dataset.was;
    }
  }

  function arrive() {
    const sheet = byId("class-sheet");
    if (!sheet || sheet.dataset.ready) return;
    sheet.dataset.ready = "yes";
    showDetails();
    if (byId("follow")) byId("follow").checked = sessionStorage.follow === "yes";
    if (sheet.querySelector("#selection .notice.error")) sheet.dataset.typed = "yes";
    else restoreTyping();
    byId("main").focus({ preventScroll: true });
  }

  document.addEventListener("htmx:afterSettle", () => (arrive(), follow()));
  document.addEventListener("input", ({ target }) => {
    if (target.id === "follow") {
      sessionStorage.follow = target.checked ? "yes" : "";
      follow();
    } else if (target.closest("#selection, #comment")) {
      byId("class-sheet").dataset.typed = "yes";
      if (target.matches("#selection input.figure")) noteJudgment(target);
      if (target.closest("#selection")) keepTyping();
      showDetails();
    }
  });
  document.addEventListener("htmx:beforeRequest", ({ detail }) => {
    if (detail.elt.id === "selection") sessionStorage.removeItem(draftKey());
  });

  document.addEventListener("htmx:afterRequest", ({ detail }) => {
    if (detail.elt.id !== "comment" || detail.xhr.status !== 204) return;
    detail.elt.reset();
    detail.elt.elements.once.value += "+";
    refreshFigures();
  });
  // A refusal from a small form comes back as a page, and so does the end of the manual.
  document.addEventListener("htmx:beforeSwap", ({ detail }) => {
    if (detail.target.id !== "main" || !detail.shouldSwap || detail.serverResponse.includes('id="class-sheet"')) return;
    detail.shouldSwap = false;
    location.assign(detail.xhr.responseURL);
  });

  document.addEventListener("keydown", (event) => {
    const { key, target } = event;
    if (!byId("class-sheet") || event.altKey) return;
    if (key === "Escape") return byId("main").focus({ preventScroll: true });
    if (event.ctrlKey || event.metaKey) return key === "Enter" && !target.closest("#comment") && byId("accept")?.click();
    if (event.repeat || target.matches("textarea, select, input:not([type=checkbox])")) return;
    const control = key.toLowerCase() === "e"
      ? document.querySelector("#selection input.figure")
      : [...document.querySelectorAll("[data-key]")].find((one) => one.dataset.key === key.toLowerCase());
    if (!control) return;
    event.preventDefault();
    if (control.matches("a, button, [type=checkbox]")) control.click();
    else control.focus();
  });

  arrive();
})();
