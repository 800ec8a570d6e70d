// Pieces that several screens are made of.
/** @import { Child } from "../../plots/chart/dom.js" */
/** @import { Times } from "../../plots/chart/times.js" */
import { fill, labelled, make } from "../../plots/chart/dom.js";
import { sentence } from "./messages.js";
import { Refusal } from "./server.js";

/** @type {WeakMap<Element, string>} */
const drawn = new WeakMap();
const FOCUSABLE = "a, button, input, select, summary";

/**
 * Only if the facts are new, so that what is being typed stays. So does the focus.
 * @param {HTMLElement} host @param {unknown} facts @param {() => Child} content
 */
export function draw(host, facts, content) {
  const key = JSON.stringify(facts);
  if (drawn.get(host) === key) return;
  drawn.set(host, key);
  const nameOf = (/** @type {Element} */ node) =>
    node.getAttribute("aria-label") ?? node.getAttribute("name") ?? node.textContent;
  const [old, wasOpen] = [
    document.activeElement,
    [...host.querySelectorAll("details[open] > summary")].map(nameOf),
  ];
  const hadFocus = old && old !== host && host.contains(old);
  fill(host, content());
  for (const each of host.querySelectorAll("summary")) {
    if (wasOpen.includes(nameOf(each))) each.parentElement?.setAttribute("open", "");
  }
  if (!hadFocus) return;
  const same = [...host.querySelectorAll(FOCUSABLE)].find((each) => nameOf(each) === nameOf(old));
  (same instanceof HTMLElement ? same : host).focus({ preventScroll: true });
}

/** @type {(title: Child, ...content: Child[]) => HTMLElement} */
export const card = (title, ...content) => make("section", { class: "card" }, make("h2", {}, title), content);

/** @type {(...text: Child[]) => HTMLElement} */
export const hint = (...text) => make("p", { class: "hint" }, text);

/** @type {(title: Child, ...content: Child[]) => HTMLElement} */
export const folded = (title, ...content) => make("details", {}, make("summary", {}, title), content);

/** @type {(...content: Child[]) => HTMLElement} */
export const row = (...content) => make("div", { class: "row" }, content);

/** Indented lines, as the commands print them. @param {string} text */
export const inWords = (text) =>
  make(
    "div",
    { class: "words" },
    text.split("\n").map((line) => {
      const depth = line.length - line.trimStart().length;
      return make(
        "p",
        { class: depth > 3 && !/^\s*\d+%/.test(line) ? "deeper" : depth ? "deep" : null },
        depth ? line.trim() : sentence(line),
      );
    }),
  );

/** What takes a moment to arrive. @type {(waiting: string, content: Promise<Child>) => HTMLElement} */
export function later(waiting, content) {
  const host = make("div", { "aria-live": "polite" }, hint(waiting));
  content.then(
    (found) => fill(host, found),
    (error) => {
      if (!(error instanceof Refusal)) throw error;
      fill(host, make("p", { class: "refused" }, sentence(error.message)));
    },
  );
  return host;
}

/** @type {(title: string, name: string, attributes?: Record<string, unknown>) => HTMLElement} */
export const field = (title, name, attributes = {}) =>
  labelled(title, make("input", { name, autocomplete: "off", ...attributes }));

/** @type {(title: string, name: string, times: Times, time: number | null, required?: boolean) => HTMLElement} */
export function timeField(title, name, times, time, required = true) {
  const value = time === null ? null : times.field(time);
  const kind = times.isDated
    ? { type: "datetime-local", step: (value?.length ?? 0) > 16 ? 1 : 60 }
    : { type: "number", step: "any" };
  return field(times.isDated || !times.unit ? title : `${title} (${times.unit})`, name, {
    ...kind,
    value,
    required,
  });
}

/**
 * Empty fields are left out of the values, and numbers are numbers.
 * @param {string} title That of its button.
 * @param {(values: Record<string, any>) => unknown} onSubmit
 * @param {Child[]} fields
 */
export function form(title, onSubmit, ...fields) {
  const submit = make("button", { type: "submit" }, title);
  const node = make("form", {}, fields, submit);
  let isSending = false;
  node.onsubmit = async (event) => {
    event.preventDefault();
    if (isSending) return;
    const controls = /** @type {HTMLInputElement[]} */ ([...node.elements]).filter(
      ({ name, value }) => name && value !== "",
    );
    isSending = true;
    await onSubmit(
      Object.fromEntries(
        controls.map(({ name, type, value }) => [name, type === "number" ? Number(value) : value]),
      ),
    );
    isSending = false;
  };
  return node;
}

/** @param {string} title @param {(files: File[]) => unknown} onFiles */
export function dropZone(title, onFiles, multiple = true) {
  const input = make("input", { type: "file", multiple });
  const zone = make(
    "label",
    { class: "drop" },
    make("strong", {}, title),
    make("span", { class: "hint" }, "or click to choose"),
    input,
  );
  /** @param {FileList | null | undefined} list */
  async function take(list) {
    const files = [...(list ?? [])];
    input.value = "";
    zone.classList.add("over");
    if (files.length) await onFiles(files);
    zone.classList.remove("over");
  }
  input.onchange = () => take(input.files);
  zone.ondragover = () => zone.classList.add("over");
  zone.ondragleave = () => zone.classList.remove("over");
  zone.ondrop = (event) => take(event.dataTransfer?.files);
  return zone;
}

/** A time of the store, on the reader's clock. @param {string} created */
export const stamp = (created) =>
  new Date(`${created.replace(" ", "T")}Z`).toLocaleString("en-GB", {
    dateStyle: "medium",
    timeStyle: "short",
  });
