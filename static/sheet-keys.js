// The class sheet's keys. None is lost to a request, and none decides on a figure that was not seen.
"use strict";

(() => {
  // Nobody reads a new figure and answers it in less, in milliseconds.
  const GLANCE = 700;
  const EDITING = ["Enter", "Tab", "Escape", "Backspace"];
  const isField = (one) => one.matches("textarea, select, input:not([type=checkbox])");
  const controlFor = (key) => key.toLowerCase() === "e"
    ? document.querySelector("#selection input.figure")
    : [...document.querySelectorAll("[data-key]")].find((one) => one.dataset.key === key.toLowerCase());

  let busy = false;
  let waiting = [];

  function press({ key, chord }) {
    const focused = document.activeElement;
    if (key === "Escape") byId("main").focus({ preventScroll: true });
    else if (chord) !focused.closest("#comment") && byId("accept")?.click();
    else if (isField(focused)) return false;
    else {
      const control = controlFor(key);
      if (!control) return false;
      if (control.matches("[data-saves]") && byId("follow")?.checked && !sheetIsTypedIn("#selection")) {
        say("You are following the chair, so a key alone saves nothing. Use the button, or press C to comment.", "");
      } else if (control.matches("a, button, [type=checkbox]")) control.click();
      else control.focus();
    }
    return true;
  }

  // What the browser would have done with a key in a field.
  function type({ key, shift }) {
    const field = document.activeElement;
    if (!isField(field)) return;
    if (key === "Tab") {
      const fields = [...field.form.querySelectorAll("input, select, textarea, button")].filter((one) => one.offsetParent);
      fields[fields.indexOf(field) + (shift ? -1 : 1)]?.focus();
    } else if (key === "Enter" && !field.matches("textarea")) {
      field.form.querySelector("button") ? field.form.querySelector("button").click() : field.form.requestSubmit();
    } else if (!field.matches("select")) {
      field.value = key === "Backspace" ? field.value.slice(0, -1) : field.value + (key === "Enter" ? "\n" : key);
      field.dispatchEvent(new Event("input", { bubbles: true }));
    }
  }

  function drop(why) {
    const keys = waiting.map((one) => (one.key.length > 1 ? ` ${one.key} ` : one.key)).join("").trim();
    waiting = [];
    if (!keys) return;
    const earlier = [...byId("messages").children];
    say(`${why} So these keys did nothing: ${keys}`, "warning");
    byId("messages").prepend(...earlier);
  }

  function catchUp() {
    busy = false;
    if (document.querySelector("main .notice.error")) return drop("That was refused.");
    while (waiting.length && !busy) {
      if (!isField(document.activeElement) && !waiting[0].chord && controlFor(waiting[0].key)?.matches("[data-decides]")) {
        return drop("A figure is moved or adopted only once you have seen it, and this one was not yet shown.");
      }
      const next = waiting.shift();
      if (!press(next)) type(next);
    }
  }

  document.addEventListener("keydown", (event) => {
    const chord = event.ctrlKey || event.metaKey;
    if (!byId("class-sheet") || event.altKey || (chord && event.key !== "Enter") || event.isComposing) return;
    if (event.repeat && !isField(event.target)) return;
    const stroke = { key: event.key, chord, shift: event.shiftKey };
    if (busy && (event.key.length === 1 || EDITING.includes(event.key))) waiting.push(stroke);
    else if (!press(stroke)) return;
    event.preventDefault();
  });
  document.addEventListener("htmx:beforeRequest", ({ detail }) => {
    if (detail.target.id !== "main" || detail.elt.id === "to-floor") return;
    busy = true;
    detail.xhr.addEventListener("loadend", ({ target }) => {
      if (target.status === 200) return;
      busy = false;
      drop("The server did not answer.");
    });
  });

  // Someone else's change can put another figure under a finger that is already coming down.
  let shown = {};
  let shifted = { at: -Infinity };
  const look = () => ({
    mark: `${byId("class-sheet")?.dataset.url} ${byId("seen")?.value}`,
    buttons: [...document.querySelectorAll("[data-votes]")].map((one) => `${one.form.action} ${one.value}`).join(),
  });
  function noteShift() {
    const now = look();
    const buttons = Boolean(shown.buttons) && now.buttons !== shown.buttons;
    if (now.mark !== shown.mark || buttons) shifted = { at: performance.now(), buttons };
    shown = now;
  }
  document.addEventListener("figures-refreshed", noteShift);
  document.addEventListener("sheet-shown", () => {
    // The first sheet took a while to open. Any other may come between two presses of a key.
    const url = byId("class-sheet").dataset.url;
    if (!shown.mark || (busy && shown.mark.startsWith(`${url} `))) shown = look();
    noteShift();
    catchUp();
  });
  document.addEventListener("click", (event) => {
    const guarded = event.target.closest(`[data-decides]${shifted.buttons ? ", [data-votes]" : ""}`);
    if (!guarded || !byId("class-sheet")) return;
    const byBasis = [...document.querySelectorAll("#selection[aria-busy] select")].some((one) => one.value && !one.closest("tr").querySelector("input.figure").value);
    const unseen = byBasis && guarded.matches("[data-decides]");
    if (!unseen && performance.now() - shifted.at > GLANCE) return;
    event.preventDefault();
    event.stopPropagation();
    const earlier = [...byId("messages").querySelectorAll(".success")];
    say(`${unseen ? "The figure had not come" : "The sheet changed just as you pressed"}, so nothing was done. Look, and press again.`, "warning");
    byId("messages").prepend(...earlier);
  }, true);
})();
