// The class sheet's form: its fields, their preview, and comments.
"use strict";

(() => {
  const EXAMPLES = { group: "Its group, or: 2501, 2502", analogy: "4581 x 1.1", blend: "3018 x 2, 3000 x 1" };

  function showDetails() {
    for (const basis of document.querySelectorAll("#selection select[name^=basis]")) {
      const details = basis.nextElementSibling;
      details.hidden = !(basis.value in EXAMPLES);
      details.placeholder = EXAMPLES[basis.value] ?? "";
    }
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
    byId("main").focus({ preventScroll: true });
    document.dispatchEvent(new Event("sheet-shown"));
  }

  document.addEventListener("htmx:afterSettle", arrive);
  document.addEventListener("input", ({ target }) => {
    if (!target.closest("#selection")) return;
    if (target.matches("input.figure")) {
      noteJudgment(target);
      drafts.keep(target.form);
    }
    showDetails();
    if (target.name === "reason" || target.name === "sure") return;
    // Until the preview comes, the figures on show are for what was there before.
    htmx.trigger(byId("preview"), "htmx:abort");
    byId("selection").setAttribute("aria-busy", "true");
    for (const figure of document.querySelectorAll("#selection :is(output, [data-named])")) figure.textContent = "…";
  });
  document.addEventListener("htmx:afterSwap", ({ target }) => target.id === "preview" && byId("selection").removeAttribute("aria-busy"));
  document.addEventListener("htmx:beforeRequest", ({ detail }) => {
    if (detail.elt.id !== "comment") return;
    // The box is emptied at once, so that the next words are not wiped when the answer comes.
    const [form, box, text] = [detail.elt, byId("say"), byId("say").value];
    document.querySelector(".draft:has(+ #comment)")?.remove();
    box.dataset.sending = text;
    box.value = "";
    detail.xhr.addEventListener("loadend", ({ target }) => {
      delete box.dataset.sending;
      if (target.status !== 204) return (box.value = `${text} ${box.value}`.trim());
      form.elements.once.value += "+";
      drafts.heedReceipts();
      if (form.isConnected) drafts.keep(form);
      refreshFigures();
    });
  });
  // A refusal from a small form comes back as a page, and so does the end of the manual.
  document.addEventListener("htmx:beforeSwap", ({ detail }) => {
    if (detail.target.id !== "main" || !detail.shouldSwap || detail.serverResponse.includes('id="class-sheet"')) return;
    detail.shouldSwap = false;
    sessionStorage.carried = new DOMParser().parseFromString(detail.serverResponse, "text/html").getElementById("messages")?.textContent ?? "";
    location.assign(detail.xhr.responseURL);
  });

  if (sessionStorage.carried) say(sessionStorage.carried, "");
  sessionStorage.removeItem("carried");
  addEventListener("DOMContentLoaded", arrive);
})();
