// When a request fails: saying why, keeping the page, and noticing when the site is back.
"use strict";

const PERSON = document.body.dataset.person;
const AS_PERSON = { "X-Person": PERSON };
// Such a request does not put off the idle timeout.
const IN_BACKGROUND = { ...AS_PERSON, "X-Background": "yes" };
const cookie = (name) => document.cookie.match(new RegExp(`(?:^|; )${name}=([^;]*)`))?.[1];

// Signing in again, in any tab, changes the token. `_person` keeps a form from going in someone else's name.
function stamp(form, put) {
  if (cookie("csrftoken")) put("csrfmiddlewaretoken", cookie("csrftoken"));
  if (!PERSON) return;
  put("_person", PERSON);
  put("_draft", form.dataset.draft ?? "");
}
document.addEventListener("formdata", ({ target, formData }) => {
  if (target.getAttribute("method") === "post") stamp(target, (name, value) => formData.set(name, value));
});
document.addEventListener("htmx:configRequest", ({ detail }) => {
  Object.assign(detail.headers, AS_PERSON);
  if (detail.verb === "post") stamp(detail.elt, (name, value) => (detail.parameters[name] = value));
  else for (const name of ["_person", "_draft"]) delete detail.parameters[name];
  // A poll that hangs would leave its last answer standing.
  if (detail.elt.matches("[hx-trigger*=retry]")) detail.timeout = 15000;
});

// `lasting` troubles go on until something is done about them. `unsure`: a change may have been saved all the same.
function troubleOf(status, kind, words) {
  if (kind) return { kind, words, lasting: ["signed-out", "other-person", "second-factor"].includes(kind) };
  const away = { kind: "away", lasting: true, unsure: true };
  if (!status) return { ...away, words: navigator.onLine ? "The server cannot be reached." : "You are offline." };
  if (status > 501) return { ...away, words: `The server is not answering (error ${status}), and may be restarting.` };
  const known = { 403: "Your role does not allow this.", 404: "It is no longer there.", 413: "That is more than this server takes at once." };
  return { kind: "refused", words: known[status] ?? `Something went wrong on the server (error ${status}).` };
}
const troubleWith = (xhr) => troubleOf(xhr.status, xhr.getResponseHeader("X-Trouble"), xhr.responseText);

const connection = (() => {
  const RETRY = 3000;
  // How long a page with typing on it stays in view once its sign-in has ended.
  const LINGER = 600_000;
  const banner = document.getElementById("connection");
  const idle = 1000 * Number(document.body.dataset.idle);
  const hasFiles = () => [...document.querySelectorAll("[type=file]")].some((input) => input.files.length);
  let standing = null;
  let leaving;

  function leave() {
    unsaved = false;
    location.replace(location.pathname + location.search);
  }

  function show(trouble) {
    const line = byId("run");
    if (line) {
      const words = trouble.lasting ? `${trouble.kind === "away" ? "Not connected" : "Not signed in"}: may be out of date` : trouble.words;
      line.replaceChildren(Object.assign(document.createElement("span"), { className: "tag failed", textContent: words }));
    }
    if (!trouble.lasting || standing?.words === trouble.words) return;
    standing = trouble;
    if (trouble.kind === "signed-out") {
      if (!isTypedIn() && !hasFiles()) return leave();
      leaving ??= setTimeout(leave, LINGER);
    }
    const then = {
      away: "This page keeps what you typed, and goes on by itself when the server answers.",
      "other-person": "Nothing can be saved from it until they sign in again.",
    };
    banner.replaceChildren(`${trouble.words} ${then[trouble.kind] ?? "What you typed is kept, and comes back."} `);
    if (trouble.kind !== "away") {
      const label = { "signed-out": "Sign in again", "second-factor": "Add one" }[trouble.kind] ?? "Reload the page";
      const way = Object.assign(document.createElement("a"), { href: location.pathname + location.search, textContent: label });
      way.addEventListener("click", () => {
        // Chosen files cannot be brought back, so their page stays open.
        if (hasFiles() && trouble.kind !== "other-person") way.target = "_blank";
        else unsaved = false;
      });
      banner.append(way);
    }
    banner.hidden = false;
  }

  function mended() {
    if (!standing) return;
    leaving = clearTimeout(leaving);
    standing = null;
    banner.hidden = true;
    byId("messages").querySelector("[data-unsent]:not(:has(b))")?.append(" ", Object.assign(document.createElement("b"), { textContent: "The site is back." }));
    refreshFigures();
  }

  async function ask(headers = IN_BACKGROUND) {
    const answer = await fetch(document.body.dataset.stillHere, { headers, signal: AbortSignal.timeout(15000) }).catch(() => null);
    if (answer?.ok) return mended();
    show(troubleOf(answer?.status, answer?.headers.get("X-Trouble"), await answer?.text()));
  }

  function unsent(trouble, kept = "What you typed is still here.") {
    const again = trouble.unsure ? " Sending it again does no harm." : "";
    say(`${trouble.unsure ? "That may not have been saved." : "That was not saved."} ${trouble.words} ${kept}${again}`);
    byId("messages").firstChild.dataset.unsent = "";
    byId("messages").scrollIntoView({ block: "center" });
    if (trouble.lasting) show(trouble);
  }

  function failed({ elt, xhr, requestConfig }) {
    const trouble = troubleWith(xhr);
    if (elt.matches("[hx-trigger*=retry]")) {
      elt.toggleAttribute("data-unanswered", true);
      setTimeout(() => htmx.trigger(elt, "retry"), RETRY);
      if (elt.id === "run" || trouble.lasting) show(trouble);
    } else if (requestConfig.verb === "post" && !elt.hidden) unsent(trouble);
    else if (trouble.lasting) show(trouble);
    else say(trouble.words);
  }

  for (const name of ["htmx:sendError", "htmx:timeout"]) document.addEventListener(name, ({ detail }) => failed(detail));
  document.addEventListener("htmx:beforeOnLoad", (event) => {
    const { xhr, elt, requestConfig } = event.detail;
    if (xhr.status < 400 && requestConfig.verb === "post" && !elt.hidden) byId("messages").querySelector("[data-unsent]")?.remove();
    if (xhr.status < 400) return mended();
    event.preventDefault();
    failed(event.detail);
  });

  // The browser's own error page would take the form's place.
  document.addEventListener("submit", (event) => {
    if (standing?.kind !== "away" || !event.target.matches("[method=post]:not([hx-boost], [hx-post], [data-upload])")) return;
    event.preventDefault();
    event.stopPropagation();
    unsent({ ...standing, unsure: false });
    ask();
  }, true);

  if (PERSON) {
    let [acted, told] = [Date.now(), Date.now()];
    for (const name of ["keydown", "pointerdown", "wheel"]) {
      addEventListener(name, () => {
        acted = Date.now();
        if (!idle || acted - told < Math.min(30_000, idle / 4)) return;
        told = acted;
        ask(AS_PERSON);
      }, { capture: true, passive: true });
    }
    // A page with no status line must not stay in view after the timeout either.
    setInterval(() => (standing || (idle && Date.now() - acted > idle && !byId("run"))) && ask(), RETRY);
    for (const name of ["offline", "online"]) addEventListener(name, () => ask());
  }
  return { show, unsent, reload: leave };
})();
