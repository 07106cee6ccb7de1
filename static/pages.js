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

let [refreshes, shownRefresh, restUntil] = [0, 0, 0];

// Only parts marked data-live are replaced, so nothing that is being typed is lost.
async function refreshFigures() {
  if (!document.querySelector("[data-live]")) return;
  const main = document.getElementById("main");
  const [turn, asked] = [++refreshes, performance.now()];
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
  if (!main.isConnected || turn < shownRefresh) return;
  shownRefresh = turn;
  // Should this page lag behind the status line, the next poll fetches it again.
  mark = fresh.getElementById("run")?.dataset.mark;
  if (main.querySelector("#no-figures") && !fresh.getElementById("no-figures")) return location.reload();
  for (const old of main.querySelectorAll("[data-live]")) {
    const next = fresh.getElementById(old.id);
    if (!next || next.innerHTML === old.innerHTML || old.querySelector("details[open], .htmx-request")) continue;
    const focused = old.contains(document.activeElement) ? document.activeElement : null;
    const scrolled = [...old.querySelectorAll(".scroll")].map((box) => box.scrollTop);
    old.replaceWith(next);
    htmx.process(next);
    next.querySelectorAll(".scroll").forEach((box, place) => (box.scrollTop = scrolled[place] ?? 0));
    const twin = focused?.id && document.getElementById(focused.id);
    if (twin) {
      twin.value = focused.value;
      twin.focus();
    }
  }
  document.dispatchEvent(new Event("figures-refreshed"));
}

if (document.querySelector("[data-refresh]")) setInterval(() => document.hidden || refreshFigures(), 3000);

// The status line carries a mark that changes with the figures.
let mark = document.getElementById("run")?.dataset.mark;
document.addEventListener("htmx:afterSettle", () => {
  const now = document.getElementById("run")?.dataset.mark;
  if (now === mark || document.hidden) return;
  if (performance.now() < restUntil) return byId("up-to-date")?.replaceChildren("Updating this page…");
  mark = now;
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
