// What every page does: fresh figures after a run, filters and upload progress.
"use strict";

const byId = (id) => document.getElementById(id);

function say(text, kind = "error", place = "messages") {
  const notice = Object.assign(document.createElement("p"), { className: `notice ${kind}`, textContent: text });
  document.getElementById(place).replaceChildren(notice);
}

// A button that is replaced between the press and the release is never clicked.
let released = null;
document.addEventListener("pointerdown", () => {
  released = new Promise((resolve) => {
    setTimeout(resolve, 2000);
    document.addEventListener("pointerup", () => setTimeout(resolve), { once: true });
  });
});

// A field that is replaced in the middle of an accent or an ideograph loses it.
let composing = null;
document.addEventListener("compositionstart", ({ target }) => (composing = target));
document.addEventListener("compositionend", () => (composing = null));

// What a person has opened, typed and focused in a live part, and its place in the part that replaces it.
const live = (() => {
  // Never a hidden field, which goes with the figures beside it, nor an answer to a question about the old ones.
  const FIELDS = ":is(input, select, textarea):not([type=hidden], [name=sure])";
  const words = (one) => one?.textContent.replace(/\s+/g, " ").trim() ?? "";
  const isTick = (field) => field.matches("[type=checkbox], [type=radio]");
  const isText = (field) => field.matches("textarea, input:not([type=checkbox], [type=radio], [type=file])");
  const valueOf = (field) => (isTick(field) ? field.checked : field.value);

  function isTyped(field) {
    if (field.options) return field.value !== (([...field.options].find((one) => one.defaultSelected) ?? field.options[0])?.value ?? "");
    return valueOf(field) !== (isTick(field) ? field.defaultChecked : field.defaultValue);
  }

  const rowOf = (one) => words(one.closest("tr")?.cells[0]);
  const summaryOf = (fold) => words(fold.querySelector("summary"));
  // A summary may count what is under it: "2 states", then "1 state".
  const shapeOf = (fold) => summaryOf(fold).replace(/[\d.,]+|[es]+\b/g, "");
  const FOLD_KEYS = [(one) => one.id, (one) => `${rowOf(one)}|${summaryOf(one)}`, (one) => `${rowOf(one)}|${shapeOf(one)}`, summaryOf, shapeOf];

  const actionOf = (one) => one.closest("form")?.getAttribute("action") ?? "";
  function purposeOf(one) {
    const hidden = one.closest("form")?.querySelectorAll("[type=hidden]:not([name=csrfmiddlewaretoken], [name=once], [name=seen])") ?? [];
    const label = one.matches("a, button") ? words(one) : "";
    const value = one.matches("button") || isTick(one) ? one.value : "";
    return [one.tagName, actionOf(one), one.name, one.getAttribute("href"), label, value, ...[...hidden].map((field) => field.value)].join("|");
  }
  const CONTROL_KEYS = [(one) => one.id && `${one.id}|${actionOf(one)}`, purposeOf];

  // By the first key that as many share now as before. Only a fold may be guessed at, since that sends nothing.
  function twinOf(one, old, next) {
    if (one === old) return next;
    if (one.matches("summary")) return twinOf(one.parentNode, old, next)?.querySelector("summary");
    const isFold = one.matches("details");
    let guess;
    for (const key of (isFold ? FOLD_KEYS : CONTROL_KEYS).filter((key) => key(one))) {
      const [before, after] = [old, next].map((part) => [...part.querySelectorAll(one.localName)].filter((other) => key(other) === key(one)));
      if (before.length === after.length) return after[before.indexOf(one)];
      if (isFold) guess ??= after[before.indexOf(one)] ?? after.at(-1);
    }
    return guess;
  }

  const typedIn = (part) => [...part.querySelectorAll(FIELDS)].filter(isTyped);
  const caretOf = (field) => (typeof field?.selectionStart === "number" ? [field.selectionStart, field.selectionEnd, field.selectionDirection] : null);

  function warn(text) {
    const earlier = [...byId("messages").children];
    say(text, "warning");
    const notice = byId("messages").firstChild;
    byId("messages").prepend(...earlier);
    notice.scrollIntoView({ block: "nearest" });
    return notice;
  }

  // In a box that takes the cursor, or the next letters would be taken for a class sheet's keys.
  function rescue(field) {
    const box = Object.assign(document.createElement("textarea"), { value: field.value, rows: 2, ariaLabel: "What you had typed" });
    warn("The page has changed, and the form that you were typing in has gone. This was not saved: ").append(box);
    return box;
  }

  const warned = new WeakSet();
  function noteGone(old) {
    if (warned.has(old) || !typedIn(old).length) return;
    warned.add(old);
    warn("The part of the page that you were typing in no longer applies. It is left here so that you can copy what you typed; then reload.");
  }

  // Gives what is left to do once the drafts have been put back, or nothing if the part is the same.
  function replace(old, next) {
    for (const fold of old.querySelectorAll("details[open]")) twinOf(fold, old, next)?.setAttribute("open", "");
    if (next.innerHTML === old.innerHTML) return null;
    const twins = new Map(typedIn(old).map((field) => [field, twinOf(field, old, next)]));
    const focused = old.contains(document.activeElement) ? document.activeElement : null;
    const caret = caretOf(focused);
    let toFocus = focused && twinOf(focused, old, next);
    const boxesOf = (part) => [part, ...part.querySelectorAll(".scroll")];
    const scrolled = boxesOf(old).map((box) => [box.scrollLeft, box.scrollTop]);
    old.replaceWith(next);
    htmx.process(next);
    boxesOf(next).forEach((box, place) => box.scrollTo(...(scrolled[place] ?? [0, 0])));
    return () => {
      for (const [field, twin] of twins) {
        if (!twin) {
          const box = isText(field) && field.value.trim() ? rescue(field) : null;
          if (field === focused) toFocus = box;
          continue;
        }
        // A draft's notice offers back a figure or a tick that was typed beside other figures.
        if (valueOf(twin) === valueOf(field) || twin.form?.previousElementSibling?.matches(".draft")) continue;
        const property = isTick(field) ? "checked" : field.files ? "files" : "value";
        twin[property] = field[property];
        twin.dispatchEvent(new Event("input", { bubbles: true }));
      }
      toFocus?.focus({ preventScroll: true });
      if (caret && caretOf(toFocus)) toFocus.setSelectionRange(...caret);
    };
  }
  return { replace, noteGone };
})();

// Turns of asking for the page: the latest, the one on show, the latest to end, and the one that the status line waits for.
let [refreshes, shownRefresh, endedRefresh, neededRefresh] = [0, 0, 0, 0];
let restUntil = 0;

// The status line speaks of the server's figures, which this page may not have yet.
function showLag() {
  const behind = document.querySelector("[data-live]") && (endedRefresh < neededRefresh || mark !== byId("run")?.dataset.mark);
  byId("up-to-date")?.replaceChildren(behind ? "Updating this page…" : "Up to date");
}

// Only parts marked data-live are replaced.
async function refreshFigures() {
  const turn = ++refreshes;
  try {
    if (document.querySelector("[data-live]")) await fetchFigures(turn);
  } finally {
    endedRefresh = Math.max(endedRefresh, turn);
    showLag();
  }
}

async function fetchFigures(turn) {
  const [main, asked] = [byId("main"), performance.now()];
  const response = await fetch(location.href, { headers: IN_BACKGROUND }).catch(() => null);
  const text = response?.ok && (await response.text().catch(() => null));
  // The slower the server, the less often a roomful of pages asks it for the same again.
  restUntil = asked + Math.min(30 * (performance.now() - asked), 10_000);
  if (!text) {
    const trouble = troubleOf(response?.ok ? 0 : response?.status, response?.headers.get("X-Trouble"), await response?.text().catch(() => ""));
    // So that the next poll tries again. A page that only a form can ask for has nothing to refresh.
    if (trouble.lasting || response.status >= 500) mark = null;
    return trouble.lasting && connection.show(trouble);
  }
  const fresh = new DOMParser().parseFromString(text, "text/html");
  await released;
  // An answer that a later one has overtaken would put back what is no longer so.
  if (turn < shownRefresh) return;
  // The page that has taken this one's place may have been drawn before the change.
  if (!main.isConnected) return askAgain();
  shownRefresh = turn;
  // Should this page lag behind the status line, the next poll fetches it again.
  mark = fresh.getElementById("run")?.dataset.mark;
  if (main.querySelector("#no-figures") && !fresh.getElementById("no-figures")) return location.reload();
  const toFinish = [];
  for (const old of main.querySelectorAll("[data-live]")) {
    // It went with a part around it.
    if (!old.isConnected) continue;
    const next = fresh.getElementById(old.id);
    if (!next) live.noteGone(old);
    else if (old.querySelector(".htmx-request") || old.contains(composing)) askAgain();
    else toFinish.push(live.replace(old, next));
  }
  document.dispatchEvent(new Event("figures-refreshed"));
  for (const finish of toFinish) finish?.();
}

let retry;
function askAgain() {
  if (byId("run")) return (mark = null);
  clearTimeout(retry);
  retry = setTimeout(refreshFigures, 2000);
}

if (document.querySelector("[data-refresh]")) setInterval(() => document.hidden || refreshFigures(), 3000);

// The status line carries a mark that changes with the figures.
let mark = document.getElementById("run")?.dataset.mark;
document.addEventListener("htmx:afterSwap", showLag);
document.addEventListener("htmx:afterSettle", () => {
  const now = document.getElementById("run")?.dataset.mark;
  if (now === mark || document.hidden || performance.now() < restUntil) return;
  [mark, neededRefresh] = [now, refreshes + 1];
  refreshFigures();
});

// A worker has made what this page was waiting for.
document.addEventListener("worked", () => {
  const form = document.querySelector("[data-resend]");
  if (form) form.requestSubmit();
  // Not a reload, which would send a form again. With a fragment, assigning the address would only scroll.
  else if (document.querySelector("[data-reload]")) location.replace(location.pathname + location.search);
  else refreshFigures();
});

// A choice made with the mouse applies at once; with the keyboard, on Enter.
let byPointer = false;
document.addEventListener("pointerdown", () => (byPointer = true));
document.addEventListener("keydown", () => (byPointer = false));
document.addEventListener("change", ({ target }) => {
  if (byPointer && target.matches("[data-filters] select")) target.form.requestSubmit();
});

// A choice that was never applied would say one thing while the page's buttons did another.
function showWhatIsApplied() {
  for (const option of document.querySelectorAll("[data-filters] option")) if (option.defaultSelected) option.selected = true;
}
addEventListener("pageshow", () => setTimeout(showWhatIsApplied));
document.addEventListener("focusin", ({ target }) => {
  if (target.closest("[data-filters]")) return;
  const chosen = [...document.querySelectorAll("[data-filters] option:checked")];
  const idle = chosen.find((one) => !one.defaultSelected && one.parentNode.querySelector("[selected]"));
  if (idle) say(`“${idle.text}” was not applied, so the list is back as it was. Choose it again, and press Enter.`, "warning");
  showWhatIsApplied();
});

document.addEventListener("submit", (event) => {
  const form = event.target;
  const files = [...form.querySelectorAll("[type=file]")].flatMap((input) => [...input.files]);
  if (!form.matches("[data-upload]") || !files.length) return;
  event.preventDefault();
  const bar = document.createElement("progress");
  bar.setAttribute("aria-label", "Uploading");
  form.querySelector(".buttons").append(bar);
  const request = new XMLHttpRequest();
  request.open("POST", form.getAttribute("action") || location.href);
  request.setRequestHeader("X-Person", PERSON);
  request.upload.onprogress = ({ loaded, total }) => (bar.value = loaded / total);
  request.onloadend = () => {
    bar.remove();
    if (!request.status || request.status >= 400) return connection.unsent(troubleWith(request), "The files are still chosen.");
    const errors = new DOMParser().parseFromString(request.responseText, "text/html").querySelectorAll("main .notice.error, main .errorlist");
    // The chosen files stay in the form, which a page drawn afresh could not do.
    if (errors.length && request.responseURL === location.href) return say([...errors].map((e) => e.textContent.trim()).join(" "));
    location.assign(request.responseURL);
  };
  request.send(new FormData(form, event.submitter));
});

document.addEventListener("click", (event) => {
  if (event.target.matches("[data-print]")) print();
  const question = event.target.closest("[data-confirm]")?.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

// A long form asks before its typing is left behind.
let unsaved = false;
document.addEventListener("input", ({ target }) => (unsaved ||= Boolean(target.closest("[data-guard]"))));
document.addEventListener("submit", ({ target }) => (unsaved &&= !target.matches("[data-guard]")));
addEventListener("beforeunload", (event) => unsaved && event.preventDefault());

// What is applied is what was saved, so typing a selection holds the button back until then.
document.addEventListener("input", ({ target }) => {
  const form = target.closest("[data-slots]");
  if (!form) return;
  form.querySelector(".saving").removeAttribute("data-untouched");
  // The bar that has just appeared must not cover the field.
  if (!target.closest(".saving")) target.scrollIntoView({ block: "nearest" });
  document.getElementById("apply")?.setAttribute("disabled", "");
});

document.addEventListener("figures-refreshed", () => {
  if (document.querySelector("[data-slots] .saving:not([data-untouched])")) byId("apply")?.setAttribute("disabled", "");
});

// A page that is shown once, such as one of recovery codes, would be lost to the second click of two.
const sentAt = new WeakMap();
addEventListener("submit", (event) => {
  if (event.defaultPrevented || event.target.getAttribute("method") !== "post") return;
  if (event.timeStamp - sentAt.get(event.target) < 1500) event.preventDefault();
  else sentAt.set(event.target, event.timeStamp);
});

// The server refuses them in any case. This saves the typing.
function stillTheArchive() {
  const stillOpen = document.body.dataset.archived?.split(" ");
  if (!stillOpen) return;
  for (const form of document.querySelectorAll("main form[method=post]")) {
    if (stillOpen.includes(form.getAttribute("action") ?? location.pathname)) continue;
    for (const button of form.querySelectorAll("button:not([type=button])")) Object.assign(button, { disabled: true, title: "The revision is archived." });
  }
}
for (const name of ["DOMContentLoaded", "htmx:afterSettle", "figures-refreshed"]) document.addEventListener(name, stillTheArchive);
