// Names reach a page as text nodes only, so they can never become markup.

/** @typedef {Node | string | number | false | null | undefined | Child[]} Child */

/** @type {(children: Child[]) => (Node | string)[]} */
const nodes = (children) =>
  children.flatMap((child) => {
    if (Array.isArray(child)) return nodes(child);
    if (child === false || child === null || child === undefined) return [];
    return [child instanceof Node ? child : String(child)];
  });

/**
 * Functions among the attributes become handlers, and false ones are left out.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, unknown>} attributes
 * @param {Child[]} children
 */
export function make(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") Object.assign(node, { [name]: value });
    else if (value !== false && value !== null && value !== undefined) {
      node.setAttribute(name, value === true ? "" : String(value));
    }
  }
  for (const child of nodes(children)) node.append(child);
  return node;
}

/** @type {(parent: Element, ...children: Child[]) => void} */
export const fill = (parent, ...children) => parent.replaceChildren(...nodes(children));

/** @type {(id: string) => HTMLElement} */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {(title: Child, onclick: () => unknown, more?: Record<string, unknown>) => HTMLButtonElement} */
export const button = (title, onclick, more = {}) =>
  make("button", { type: "button", onclick, ...more }, title);

/**
 * @param {Iterable<string | string[]>} options Each a value, or a value and its title.
 * @param {string | null | undefined} chosen
 * @param {Record<string, unknown>} attributes
 */
export function choice(options, chosen, attributes = {}) {
  const entries = [...options].map((each) => (Array.isArray(each) ? each : [each, each]));
  const items = entries.map(([value, title]) => make("option", { value, selected: value === chosen }, title));
  return make("select", attributes, items);
}

/** @type {(title: Child, control: Child) => HTMLElement} */
export const labelled = (title, control) => make("label", {}, make("span", {}, title), control);

/** @type {(titles: string[], rows: Child[][], attributes?: Record<string, unknown>) => HTMLElement} */
export const table = (titles, rows, attributes = {}) =>
  make(
    "table",
    { class: "list", ...attributes },
    make(
      "thead",
      {},
      make(
        "tr",
        {},
        titles.map((title) => make("th", { scope: "col" }, title)),
      ),
    ),
    make(
      "tbody",
      {},
      rows.map((row) =>
        make(
          "tr",
          {},
          row.map((cell) => make("td", {}, cell)),
        ),
      ),
    ),
  );

/** A box that scrolls, also from the keyboard. @type {(name: string, ...children: Child[]) => HTMLElement} */
export const scrolling = (name, ...children) =>
  make("div", { class: "scrolling", tabindex: 0, role: "group", "aria-label": name }, children);

/** @type {(facts: Child[][]) => HTMLElement[]} */
export const factList = (facts) =>
  facts.map(([title, value]) => make("div", {}, make("dt", {}, title), make("dd", {}, value)));

/** @type {(share: number) => HTMLElement} */
export function meter(share) {
  const bar = make("span");
  bar.style.width = `${Math.min(100 * share, 100)}%`;
  return make("span", { class: "meter" }, bar);
}
