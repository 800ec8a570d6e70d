// How each table and column was understood, and the lists that change it.
/** @import { Column, Plant, Remark, Status, Table } from "./types.js" */
import { button, choice, make, scrolling, table } from "../../plots/chart/dom.js";
import { sentence } from "./messages.js";
import { field, folded, form, hint, row } from "./parts.js";
import { state, write } from "./state.js";

const UNITS = ["seconds", "minutes", "hours", "days"];
/** @param {string} name */
const spaced = (name) => name.replaceAll("_", " ");

/** @type {(plant: Plant, answer: object) => Promise<unknown>} */
export const answer = (plant, given) => write(`/plants/${plant.id}/answers`, given);

/** @type {(plant: Plant, remark: Remark) => HTMLElement} */
export const remarkItem = (plant, { text, choices }) =>
  make(
    "li",
    {},
    make("p", {}, sentence(text)),
    choices.length > 0 && row(choices.map((each) => button(each.title, () => answer(plant, each.answer)))),
  );

/** A list that falls back if its answer is refused.
 * @type {(options: string[][], chosen: string, label: string, given: (value: string) => object) => HTMLElement} */
function answering(options, chosen, label, given) {
  const list = choice(options, chosen, { "aria-label": label });
  list.onchange = async () => {
    if (state.plant && !(await answer(state.plant, given(list.value)))) list.value = chosen;
  };
  return list;
}

/** @type {(plant: Plant, status: Status, entry: Table, column: Column) => HTMLElement[]} */
function columnRow(plant, { roles }, { label }, column) {
  const { name, role, unit, values } = column;
  const options = Object.keys(roles)
    .sort()
    .map((each) => [each, each === "ignore" ? "(not used)" : spaced(each)]);
  if (role && !roles[role]) options.unshift([role, spaced(role)]);
  if (!role && column.certainty === "in question") options.unshift(["", "(choose)"]);
  const chosen = role ?? (column.certainty === "in question" ? "" : "ignore");
  const said = (/** @type {string} */ what) => ({ column: [`${label}.${what}=${name}`] });
  const units = [["", "(unit)"], ...UNITS.map((each) => [each, each])];
  const hasWords =
    role && ["open", "closed", "active", "status", "priority", "pausable", "attend", "locked"].includes(role);
  const meanings = (/** @type {Record<string, string>} */ given) =>
    answer(plant, { words: { table: label, column: name, meanings: { ...column.words, ...given } } });
  const words = [...new Set([...Object.keys(column.words), ...values])];
  return [
    make("strong", {}, column.header || `Column ${name}`),
    row(
      answering(options, chosen, `Role of ${name} in ${label}`, said),
      column.is_time &&
        answering(units, unit ?? "", `Unit of ${name} in ${label}`, (value) =>
          said(value ? `${role}:${value}` : `${role}`),
        ),
    ),
    make(
      "span",
      { class: `badge ${column.certainty.replace(" ", "-")}`, title: roles[role ?? ""] },
      column.certainty,
    ),
    make(
      "div",
      { class: "samples" },
      column.samples.join(" · "),
      Boolean(hasWords && words.length) &&
        folded(
          `What the words of ${name} mean`,
          form(
            "Save",
            meanings,
            words.map((word) => field(word, word, { value: column.words[word] })),
          ),
        ),
    ),
  ];
}

/** @type {(plant: Plant, status: Status, entry: Table) => HTMLElement} */
export function tableCard(plant, status, entry) {
  const { label, kind, columns } = entry;
  const kinds = Object.keys(status.kinds)
    .sort()
    .map((each) => [each, spaced(each)]);
  const isAsked =
    columns.some(({ certainty }) => certainty === "in question") || entry.certainty === "in question";
  const rows = columns.map((column) => columnRow(plant, status, entry, column));
  const list = scrolling(
    `Columns of ${label}`,
    table(["Column", "Taken for", "How surely", "Samples"], rows, { class: "list ledger" }),
  );
  return make(
    "section",
    { class: "card" },
    make(
      "div",
      { class: "row between" },
      make(
        "h2",
        {},
        label,
        " ",
        make(
          "span",
          { class: "hint" },
          `${entry.num_rows.toLocaleString("en")} row${entry.num_rows === 1 ? "" : "s"}`,
        ),
      ),
      answering(kinds, kind, `Kind of the table ${label}`, (value) => ({
        column: [`${label}.kind=${value}`],
      })),
    ),
    hint(entry.is_used ? `A row is ${status.kinds[kind]}.` : "This table is not used."),
    entry.is_used || isAsked ? list : folded(`The columns of ${label}`, list),
  );
}
