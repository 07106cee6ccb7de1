// What is typed in a form is kept in this tab, for this person, until the server says that it has arrived.
"use strict";

const newDraftId = () => Math.random().toString(36).slice(2, 14);

// Above a form: what has come back, and what is held back because the page is not as it was.
function tellOfDraft(form, { back, held = [], sent, put, drop }) {
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const notice = make("div", { className: `notice draft no-print${held.length ? " warning" : ""}`, role: "status" });
  const said = [
    back && `${held.length ? "Some of what" : "What"} you typed and did not save is back.`,
    held.length && `The page is not as it was when you typed, so look it over before you put back: ${held.join("; ")}.`,
    sent && "You did send it, and it may have arrived.",
  ];
  const line = notice.appendChild(make("p", { className: "prose", textContent: said.filter(Boolean).join(" ") }));
  for (const [textContent, deed] of [...(held.length ? [["Put it back", put]] : []), ["Drop it", drop]]) {
    line.append(" ", make("button", { type: "button", className: "small", textContent, onclick: () => (notice.remove(), deed()) }));
  }
  form.before(notice);
  form.closest("details")?.setAttribute("open", "");
}

(() => {
  // The class sheet and the group sheet keep their own, by class.
  const FORMS = "main form[method=post]:not(#selection, #comment, #group, :has([type=password]))";
  const UNKEPT = "[type=hidden], [type=file], [name=sure], [autocomplete=one-time-code], [data-unkept]";
  const keys = new WeakMap();
  const isTick = (field) => ["checkbox", "radio"].includes(field.type);
  const isProse = (field) => field.matches("textarea, [name=reason]");
  const nameOf = (field) => (isTick(field) ? `${field.name}=${field.value}` : field.name);
  const fieldsOf = (form) => [...form.elements].filter((one) => one.name && one.matches(`:is(input, select, textarea):not(${UNKEPT}, :disabled)`));
  const valueOf = (field) => (isTick(field) ? field.checked : field.value);
  const plain = (value) => String(value).replace(/\r\n/g, "\n").trim();

  function servedIn(field) {
    if (field.options) return ([...field.options].find((one) => one.defaultSelected) ?? field.options[0])?.value ?? "";
    return isTick(field) ? field.defaultChecked : field.defaultValue;
  }

  // A form's hidden fields say what it is about, and how that stood.
  function marksOf(form, but = []) {
    const hidden = [...form.querySelectorAll("[type=hidden]")].filter((one) => !["csrfmiddlewaretoken", "once", ...but].includes(one.name));
    return hidden.map((one) => `${one.name}=${one.value}`).join("&");
  }

  function keyOf(form) {
    if (!keys.has(form)) {
      const action = form.getAttribute("action") ?? "";
      const alike = [...document.querySelectorAll(FORMS)].filter((one) => (one.getAttribute("action") ?? "") === action && fieldsOf(one).length);
      const which = alike.length > 1 ? `${marksOf(form, ["seen"])} ${fieldsOf(form)[0]?.name}` : "";
      keys.set(form, `draft ${PERSON} ${location.pathname}${location.search} ${action} ${which}`);
    }
    return keys.get(form);
  }

  const read = (key) => JSON.parse(sessionStorage.getItem(key));

  function drop(form) {
    sessionStorage.removeItem(keyOf(form));
    delete form.dataset.draft;
  }

  function keep(form) {
    const { fields: before = {}, held = {} } = read(keyOf(form)) ?? {};
    const fields = {};
    for (const field of fieldsOf(form)) {
      // A form that came back with an error was served with what had been typed.
      const was = before[nameOf(field)]?.was ?? servedIn(field);
      if (valueOf(field) === was) continue;
      fields[nameOf(field)] = { was, now: valueOf(field) };
      delete held[nameOf(field)];
    }
    if (!Object.keys({ ...fields, ...held }).length) return drop(form);
    form.dataset.draft = newDraftId();
    const once = form.querySelector("[name=once]")?.value;
    sessionStorage.setItem(keyOf(form), JSON.stringify({ id: form.dataset.draft, marks: marksOf(form), once, fields, held }));
  }

  function stillHolds(form, draft) {
    return [...form.elements].some((one) => draft.fields[nameOf(one)] && plain(draft.fields[nameOf(one)].now) === plain(valueOf(one)));
  }

  function heedReceipts() {
    for (const [, id, status] of document.cookie.matchAll(/taken-(\w+)=(\d+)/g)) {
      const key = Object.keys(sessionStorage).find((one) => /^(draft|group) /.test(one) && read(one).id === id);
      // Another tab's.
      if (!key) continue;
      document.cookie = `taken-${id}=; path=/; max-age=0`;
      const draft = read(key);
      const back = status === "200" && [...document.querySelectorAll(FORMS)].find((form) => keyOf(form) === key && stillHolds(form, draft));
      const left = back ? { ...draft, id: newDraftId(), sent: false } : draft.after;
      if (left) sessionStorage.setItem(key, JSON.stringify(left));
      else sessionStorage.removeItem(key);
    }
  }

  function restore(form, quietly) {
    const draft = read(keyOf(form));
    // A statement to confirm has it all in hidden fields. Any other form without fields is not the draft's.
    const restated = form.querySelector("[name=restated]");
    if (!draft || !(restated || fieldsOf(form).length)) return;
    form.dataset.draft = draft.id;
    if (restated) return;
    const same = draft.marks === marksOf(form);
    const fields = new Map(fieldsOf(form).map((field) => [nameOf(field), field]));
    const [back, held] = [{}, draft.held];
    const fits = (field, now) => field && (!field.options || [...field.options].some((one) => one.value === now));
    for (const [name, { was, now }] of Object.entries(draft.fields)) {
      const field = fields.get(name);
      if (field && plain(valueOf(field)) === plain(now)) continue;
      // Never over someone else's change; and a figure or a tick, only beside what its person saw.
      const safe = fits(field, now) && plain(servedIn(field)) === plain(was) && (same || isProse(field));
      (safe ? back : held)[name] = now;
      if (!safe) delete draft.fields[name];
    }
    sessionStorage.setItem(keyOf(form), JSON.stringify(draft));

    function put(values) {
      const typed = Object.entries(values).filter(([name, now]) => fits(fields.get(name), now));
      for (const [name, now] of typed) fields.get(name)[isTick(fields.get(name)) ? "checked" : "value"] = now;
      for (const [name] of typed) fields.get(name).dispatchEvent(new Event("input", { bubbles: true }));
      return typed.length;
    }
    // If it did arrive the first time, sending it again then changes nothing more.
    if (Object.keys(back).length && same && draft.once) form.querySelector("[name=once]").value = draft.once;
    const listed = Object.entries(held).map(([name, now]) => {
      const label = fields.get(name)?.labels[0]?.textContent.trim() || fields.get(name)?.ariaLabel || name;
      return typeof now === "boolean" ? `${label} (${now ? "ticked" : "unticked"})` : `${label}, “${now}”`;
    });
    const some = put(back);
    if (!listed.length && (!some || quietly)) return;
    tellOfDraft(form, { back: some, held: listed, sent: draft.sent, put: () => put(held), drop: () => (drop(form), connection.reload()) });
  }

  function noteSent(form) {
    const draft = form.matches(FORMS) && read(keyOf(form));
    if (draft) sessionStorage.setItem(keyOf(form), JSON.stringify({ ...draft, sent: true }));
  }

  const met = new WeakSet();
  function arrive(quietly) {
    heedReceipts();
    for (const form of document.querySelectorAll(FORMS)) {
      if (!met.has(form)) restore(form, quietly);
      met.add(form);
    }
  }

  if (PERSON) {
    heedReceipts();
    addEventListener("DOMContentLoaded", () => arrive(false));
    document.addEventListener("htmx:afterSettle", () => arrive(false));
    document.addEventListener("figures-refreshed", () => arrive(true));
    document.addEventListener("input", ({ target }) => target.form?.matches(FORMS) && keep(target.form));
    document.addEventListener("submit", ({ target }) => noteSent(target));
    document.addEventListener("click", ({ target }) => target.matches("form a.cancel") && drop(target.closest("form")));
  }
})();

const isTypedIn = () => Boolean(document.querySelector("form[data-draft], #group input.changed") || byId("group")?.elements.reason?.value || sheetIsTypedIn());
