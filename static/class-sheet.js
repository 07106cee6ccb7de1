// The class sheet's form: its fields, and keeping what was typed in them.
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

  // What was typed for a class and not saved comes back with its sheet, in this tab.
  const typedFields = () => [...document.querySelectorAll("#selection :is(select, textarea, input[type=text])")];
  const draftKey = () => `typed:${PERSON}:${byId("selection").getAttribute("action")}`;

  // With the mark of the proposals that it was typed beside.
  function keepTyping() {
    const typed = Object.fromEntries(typedFields().map((field) => [field.name, field.value]));
    sessionStorage[draftKey()] = JSON.stringify({ ...typed, seen: byId("seen").value });
  }

  function restoreTyping() {
    const [form, kept] = [byId("selection"), JSON.parse(sessionStorage[draftKey()] ?? "null")];
    const changed = typedFields().filter((field) => (kept?.[field.name] ?? field.value) !== field.value);
    if (!changed.length) return;
    function put() {
      for (const field of changed) field.value = kept[field.name];
      form.dispatchEvent(new Event("input", { bubbles: true }));
    }
    const drop = () => (sessionStorage.removeItem(draftKey()), connection.reload());
    const same = kept.seen === byId("seen").value;
    if (same) put();
    // A typed figure says “judgment” by itself.
    const telling = changed.filter((field) => changed.length === 1 || kept[field.name] !== "judgment");
    const held = same ? [] : telling.map((field) => `${field.closest("tr")?.cells[0].textContent ?? "Reason"}, “${kept[field.name]}”`);
    tellOfDraft(form, { back: same, held, put, drop });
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

  // A comment that was begun and not sent stays with its class too.
  const commentKey = () => `${draftKey()}:comment`;
  const sentKey = () => `${commentKey()}:sent`;
  const onTheirWay = new Set();

  // One that was sent and never answered comes back under the same token, so it cannot be said twice.
  function restoreComment() {
    const sent = !onTheirWay.has(sentKey()) && JSON.parse(sessionStorage[sentKey()] ?? "null");
    byId("say").value = sessionStorage[commentKey()] ?? "";
    if (!sent) return;
    byId("comment").elements.once.value = sent.once;
    byId("say").value ||= sent.text;
    if (!byId("say").value.includes(sent.text)) byId("say").value = `${sent.text} ${byId("say").value}`;
  }

  function arrive() {
    const sheet = byId("class-sheet");
    if (!sheet || sheet.dataset.ready) return;
    sheet.dataset.ready = "yes";
    showDetails();
    if (sheet.querySelector("#selection .notice.error")) keepTyping();
    else restoreTyping();
    restoreComment();
    byId("main").focus({ preventScroll: true });
    document.dispatchEvent(new Event("sheet-shown"));
  }

  document.addEventListener("htmx:afterSettle", arrive);
  document.addEventListener("input", ({ target }) => {
    if (target.id === "say") {
      sessionStorage[commentKey()] = target.value;
      if (!onTheirWay.has(sentKey())) sessionStorage.removeItem(sentKey());
    }
    if (!target.closest("#selection")) return;
    if (target.matches("input.figure")) noteJudgment(target);
    keepTyping();
    showDetails();
    if (target.name === "reason" || target.name === "sure") return;
    // Until the preview comes, the figures on show are for what was there before.
    htmx.trigger(byId("preview"), "htmx:abort");
    byId("selection").setAttribute("aria-busy", "true");
    for (const figure of document.querySelectorAll("#selection :is(output, [data-named])")) figure.textContent = "…";
  });
  document.addEventListener("htmx:afterSwap", ({ target }) => target.id === "preview" && byId("selection").removeAttribute("aria-busy"));
  document.addEventListener("htmx:beforeRequest", ({ detail }) => {
    if (detail.elt.id === "selection") {
      // This comes before htmx draws the next sheet.
      const key = draftKey();
      detail.xhr.addEventListener("readystatechange", ({ target }) => target.readyState === XMLHttpRequest.HEADERS_RECEIVED && target.status === 200 && sessionStorage.removeItem(key));
    }
    if (detail.elt.id !== "comment") return;
    // The box is emptied at once, so that the next words are not wiped when the answer comes.
    const [key, sent, text, box] = [commentKey(), sentKey(), byId("say").value, byId("say")];
    sessionStorage[sent] = JSON.stringify({ text, once: detail.elt.elements.once.value });
    onTheirWay.add(sent);
    box.value = sessionStorage[key] = "";
    detail.xhr.addEventListener("loadend", ({ target }) => {
      onTheirWay.delete(sent);
      if (target.status !== 204) return (box.value = sessionStorage[key] = `${text} ${box.value}`.trim());
      sessionStorage.removeItem(sent);
      detail.elt.elements.once.value += "+";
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
