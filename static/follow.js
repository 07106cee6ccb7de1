// Following the chair, from a class sheet or a motion. It never takes the cursor, or leaves typing behind.
"use strict";

function sheetIsTypedIn(forms = "#selection, #comment, #standing") {
  return [...document.querySelectorAll(`:is(${forms}) :is(select, textarea, input[type=text])`)].some((one) => one.value);
}

(() => {
  // A pause in typing, in milliseconds, after which the person is taken to have stopped.
  const PAUSE = 1200;
  let lastKey = -Infinity;
  let going = null;
  // The field that the person went to in order to type. A comment box that was only left with the cursor is not one.
  let meant = null;
  const occupied = () => sheetIsTypedIn() || (meant && meant === document.activeElement);

  function follow() {
    const floor = byId("run")?.dataset.floor;
    if (!byId("follow")) return;
    // Each move of the chair's is followed once, so that a member can look elsewhere in between.
    if (floor === location.pathname) sessionStorage.followed = floor;
    const due = byId("follow").checked && floor && floor !== sessionStorage.followed;
    if (byId("left-behind")) byId("left-behind").hidden = !(due && occupied());
    if (!due || going || occupied() || performance.now() - lastKey < PAUSE) return;
    going = { focus: document.activeElement.id };
    if (!byId("class-sheet") || !floor.includes("/sheets/")) return location.assign(floor);
    const link = Object.assign(byId("to-floor").cloneNode(), { href: floor });
    link.setAttribute("hx-boost", "true");
    byId("to-floor").replaceWith(link);
    htmx.process(link);
    link.click();
  }

  function arrive() {
    if (!byId("follow")) return;
    byId("follow").checked = sessionStorage.follow === "yes";
    if (going?.focus) byId(going.focus)?.focus({ preventScroll: true });
    going = meant = null;
    join();
    follow();
  }

  function join() {
    const meeting = byId("join")?.getAttribute("hx-post");
    if (!meeting || !byId("follow").checked || sessionStorage.joined === meeting) return;
    sessionStorage.joined = meeting;
    htmx.process(byId("join"));
    htmx.trigger(byId("join"), "join");
  }

  document.addEventListener("htmx:beforeRequest", ({ detail }) => {
    if (detail.elt.id === "comment") meant = null;
    if (detail.elt.id !== "to-floor") return;
    going.request = detail.xhr;
    detail.xhr.addEventListener("loadend", ({ target }) => target.status === 200 || (going = null));
  });
  // Whoever starts to type while the next sheet is on its way stays where they are.
  for (const name of ["keydown", "pointerdown"]) {
    document.addEventListener(name, () => {
      lastKey = performance.now();
      if (going?.request?.readyState < XMLHttpRequest.DONE) going.request.abort();
      else if (!going?.request) going = null;
    }, true);
  }
  document.addEventListener("input", ({ target }) => {
    if (target.id !== "follow") return;
    Object.assign(sessionStorage, { follow: target.checked ? "yes" : "", followed: "", joined: "" });
    lastKey = -Infinity;
    join();
    follow();
  });
  document.addEventListener("focusin", ({ target }) => {
    meant = target.matches("main :is(select, textarea, input:not([type=checkbox]))") ? target : null;
  });
  document.addEventListener("sheet-shown", arrive);
  addEventListener("DOMContentLoaded", () => byId("class-sheet") || arrive());
  setInterval(follow, 250);
})();
