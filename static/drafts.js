// The one store of what is typed and not saved. It is kept in this tab, for this person, under the form's subject.
// A draft ends when the server says that the form has arrived, or when its person cancels or drops it.
//
// A form may say:
//   data-subject   what it is about, if it has the same draft at several addresses
//   data-ends      another subject, whose draft ends when this form takes effect or is cancelled
//   data-by-row    that its own script reads and writes its draft
// A button that only leaves the form for a while names, in data-carries, the fields that come back with it.
"use strict";

const drafts = (() => {
  const FORMS = "main form[method]:not([data-filters], [data-by-row], :has([type=password]))";
  const UNKEPT = "[type=hidden], [type=file], [name=sure], [autocomplete=one-time-code], [data-unkept]";
  const keys = new WeakMap();
  const isTick = (field) => ["checkbox", "radio"].includes(field.type);
  const isProse = (field) => field.matches("textarea, [name=reason]");
  const isQuery = (form) => form.matches("[method=get]");
  const nameOf = (field) => (isTick(field) ? `${field.name}=${field.value}` : field.name);
  const fieldsOf = (form) => [...form.elements].filter((one) => one.name && one.matches(`:is(input, select, textarea):not(${UNKEPT}, :disabled)`));
  // A box that is emptied as it is sent holds those words in data-sending until the answer comes.
  const valueOf = (field) => (isTick(field) ? field.checked : [field.dataset.sending, field.value].filter(Boolean).join(" "));
  const plain = (value) => String(value).replace(/\r\n/g, "\n").trim();
  const newId = () => Math.random().toString(36).slice(2, 14);

  function servedIn(field) {
    if (field.options) return ([...field.options].find((one) => one.defaultSelected) ?? field.options[0])?.value ?? "";
    return isTick(field) ? field.defaultChecked : field.defaultValue;
  }

  // A form's hidden fields say what it is about, and how that stood.
  function marksOf(form, but = []) {
    const hidden = [...form.elements].filter((one) => one.matches("[type=hidden]:not([data-unkept])"));
    const marks = hidden.filter((one) => !["csrfmiddlewaretoken", "once", ...but].includes(one.name));
    return marks.map((one) => `${one.name}=${one.value}`).join("&");
  }

  function placeOf(form) {
    const action = form.getAttribute("action") ?? "";
    const alike = [...document.querySelectorAll(FORMS)].filter((one) => (one.getAttribute("action") ?? "") === action && fieldsOf(one).length);
    const which = alike.length > 1 ? `${marksOf(form, ["seen"])} ${fieldsOf(form)[0]?.name}` : "";
    return `${location.pathname}${location.search} ${action} ${which}`;
  }

  const keyFor = (subject) => `draft ${PERSON} ${subject}`;
  function keyOf(form) {
    if (!keys.has(form)) keys.set(form, keyFor(form.dataset.subject ?? placeOf(form)));
    return keys.get(form);
  }

  const load = (key) => JSON.parse(sessionStorage.getItem(key));
  const save = (key, draft) => sessionStorage.setItem(key, JSON.stringify(draft));
  const read = (form) => load(keyOf(form));

  // Each change has a new id, so that a receipt ends only what was sent.
  function write(form, draft) {
    form.dataset.draft = newId();
    save(keyOf(form), { ...draft, id: form.dataset.draft });
  }

  function drop(form) {
    sessionStorage.removeItem(keyOf(form));
    delete form.dataset.draft;
  }

  function cancel(form) {
    drop(form);
    // Or the browser's own Back would fill it in again.
    form.reset();
    if (form.dataset.ends) sessionStorage.removeItem(keyFor(form.dataset.ends));
  }

  // `after` is what is left of the draft once the form has arrived.
  function noteSent(form, after) {
    const draft = read(form) ?? (form.dataset.ends && { id: newId(), fields: {}, held: {} });
    if (!draft) return;
    form.dataset.draft = draft.id;
    save(keyOf(form), { ...draft, sent: true, after, ends: form.dataset.ends ?? draft.ends });
  }

  function heedReceipts() {
    for (const [, id, status] of document.cookie.matchAll(/taken-(\w+)=(\d+)/g)) {
      const key = Object.keys(sessionStorage).find((one) => one.startsWith("draft ") && load(one).id === id);
      // Another tab's.
      if (!key) continue;
      document.cookie = `taken-${id}=; path=/; max-age=0`;
      const draft = load(key);
      const back = status === "200" && [...document.querySelectorAll(FORMS)].find((form) => keyOf(form) === key && stillHolds(form, draft));
      if (back) write(back, { ...draft, sent: false, marks: isStatement(back) ? draft.marks : marksOf(back) });
      else if (draft.after) save(key, { ...draft.after, id: newId() });
      else for (const ended of [key, keyFor(draft.ends)]) sessionStorage.removeItem(ended);
    }
  }

  // A statement to confirm has it all in hidden fields.
  const isStatement = (form) => Boolean(form.querySelector("[name=restated]"));

  function stillHolds(form, { fields }) {
    if (!Object.keys(fields).length) return true;
    return [...form.elements].some((one) => fields[nameOf(one)] && plain(fields[nameOf(one)].now) === plain(valueOf(one)));
  }

  function keep(form) {
    const { fields: before = {}, held = {} } = read(form) ?? {};
    const fields = {};
    for (const field of fieldsOf(form)) {
      const [name, now] = [nameOf(field), valueOf(field)];
      // A form that came back with an error was served with what had been typed.
      const was = (isQuery(form) ? null : before[name]?.was) ?? servedIn(field);
      if (now !== was) delete held[name];
      // What is only in the address is not saved either.
      if (now !== was || (isQuery(form) && asked(name) && !(name in held))) fields[name] = { was, now };
    }
    if (!Object.keys({ ...fields, ...held }).length) return drop(form);
    write(form, { marks: marksOf(form), once: form.querySelector("[name=once]")?.value, fields, held });
  }

  const asked = (name) => new URLSearchParams(location.search).has(name);

  // With no `was`, they go over whatever the form is next served with.
  function carried(form, names) {
    const { marks, fields = {}, held = {} } = read(form) ?? {};
    const kept = names.filter((name) => fields[name]).map((name) => [name, { was: null, now: fields[name].now }]);
    return { marks, fields: Object.fromEntries(kept), held };
  }

  // Above a form: what has come back, and what is held back because the page is not as it was.
  function tell(form, { back, held, sent, put }) {
    const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
    const notice = make("div", { className: `notice draft no-print${held.length ? " warning" : ""}`, role: "status" });
    const said = [
      back && `${held.length ? "Some of what" : "What"} you typed and did not save is back.`,
      held.length && `The page is not as it was when you typed, so look it over before you put back: ${held.join("; ")}.`,
      sent && "You did send it, and it may have arrived.",
    ];
    const line = notice.appendChild(make("p", { className: "prose", textContent: said.filter(Boolean).join(" ") }));
    for (const [textContent, deed] of [...(held.length ? [["Put it back", put]] : []), ["Drop it", () => (drop(form), connection.reload())]]) {
      line.append(" ", make("button", { type: "button", className: "small", textContent, onclick: () => (notice.remove(), deed()) }));
    }
    form.before(notice);
    form.closest("details")?.setAttribute("open", "");
  }

  function inWords(field, name, now) {
    // A label may have its field inside it, and with that all the options.
    const own = [...(field?.labels[0]?.childNodes ?? [])].filter((one) => one !== field);
    const label = own.map((one) => one.textContent).join("").trim() || field?.ariaLabel || name;
    if (typeof now === "boolean") return `${label} (${now ? "ticked" : "unticked"})`;
    return `${label}, “${[...(field?.options ?? [])].find((one) => one.value === now)?.text ?? now}”`;
  }

  function restore(form, quietly) {
    const draft = read(form);
    // Any other form without fields is not the draft's.
    if (!draft || !(isStatement(form) || fieldsOf(form).length)) return;
    form.dataset.draft = draft.id;
    if (isStatement(form)) return;
    const same = draft.marks === marksOf(form);
    const fields = new Map(fieldsOf(form).map((field) => [nameOf(field), field]));
    const [back, held] = [{}, draft.held];
    const fits = (field, now) => field && (!field.options || [...field.options].some((one) => one.value === now));
    for (const [name, { was, now }] of Object.entries(draft.fields)) {
      const field = fields.get(name);
      if (field && plain(valueOf(field)) === plain(now)) continue;
      // Never over someone else's change or address; and a figure or a tick, only beside what its person saw.
      const free = fits(field, now) && (was === null || plain(servedIn(field)) === plain(was) || (isQuery(form) && !asked(name)));
      if (free && (same || isProse(field))) {
        back[name] = now;
        continue;
      }
      delete draft.fields[name];
      // A tick or a blank whose field has gone is no loss.
      if (field || (now && now !== true)) held[name] = now;
    }
    save(keyOf(form), draft);

    function put(values) {
      const typed = Object.entries(values).filter(([name, now]) => fits(fields.get(name), now));
      for (const [name, now] of typed) fields.get(name)[isTick(fields.get(name)) ? "checked" : "value"] = now;
      for (const [name] of typed) fields.get(name).dispatchEvent(new Event("input", { bubbles: true }));
      return typed.length;
    }
    // If it did arrive the first time, sending it again then changes nothing more.
    if (Object.keys(back).length && same && draft.once) form.querySelector("[name=once]").value = draft.once;
    const listed = Object.entries(held).map(([name, now]) => inWords(fields.get(name), name, now));
    const some = put(back);
    if (listed.length || (some && !quietly)) tell(form, { back: some, held: listed, sent: draft.sent, put: () => put(held) });
  }

  const met = new WeakSet();
  function arrive(quietly) {
    heedReceipts();
    for (const form of document.querySelectorAll(FORMS)) {
      if (!met.has(form)) restore(form, quietly);
      met.add(form);
    }
  }

  function submitted({ target: form, submitter }) {
    if (!form.matches(FORMS)) return;
    if (submitter?.name === "cancel") return cancel(form);
    const names = submitter?.dataset.carries?.split(" ");
    if (!isQuery(form)) noteSent(form, names && carried(form, names));
    // The address holds it from here on. One with a subject is kept for the form that ends it.
    else if (!form.dataset.subject) drop(form);
  }

  if (PERSON) {
    heedReceipts();
    addEventListener("DOMContentLoaded", () => arrive(false));
    document.addEventListener("htmx:afterSettle", () => arrive(false));
    document.addEventListener("figures-refreshed", () => arrive(true));
    document.addEventListener("input", ({ target }) => target.form?.matches(FORMS) && keep(target.form));
    document.addEventListener("submit", submitted);
    document.addEventListener("click", ({ target }) => target.matches("form a.cancel") && cancel(target.closest("form")));
  }
  return { read, write, keep, noteSent, heedReceipts };
})();

const isTypedIn = () => Boolean(document.querySelector("form[data-draft]"));
