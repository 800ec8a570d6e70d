// What has happened: the time, breakdowns and absences, and the list of all edits.
/** @import { Chart } from "../../plots/chart/chart.js" */
/** @import { Times } from "../../plots/chart/times.js" */
/** @import { Plant, Scenario } from "./types.js" */
import { button, choice, labelled, make } from "../../plots/chart/dom.js";
import { field, folded, form, hint, timeField } from "./parts.js";
import { addEdit, write } from "./state.js";

/** @param {Scenario} scenario */
export function editList(scenario) {
  const items = scenario.edits.map(({ words, is_planned }, at) =>
    make(
      "li",
      { class: "row between" },
      make("span", {}, words, " ", !is_planned && make("span", { class: "badge a-guess" }, "to be planned")),
      button("×", () => write(`/scenarios/${scenario.id}/edits/${at}`, undefined, "DELETE"), {
        "aria-label": `Take back: ${words}`,
      }),
    ),
  );
  return items.length > 0 && make("ul", { class: "remarks edits" }, items.toReversed());
}

/** @type {(times: Times, from: number) => HTMLElement[]} */
export const spanFields = (times, from) => [
  timeField("From", "start", times, from),
  timeField("Until", "end", times, times.isDated ? from + (8 * 36e5) / times.milliseconds : null),
];

/** With those that the scenario adds. @type {(plant: Plant, scenario: Scenario) => string[]} */
export const machinesOf = (plant, { edits }) => [
  ...plant.reading.machines,
  ...edits.filter(({ kind }) => kind === "machine").map(({ name }) => name),
];

/** @param {Plant} plant @param {Scenario} scenario @param {Times} times @param {number} now */
export function nowForm(plant, scenario, times, now) {
  const rests = [
    ["as planned", "ran as planned"],
    ["waiting", "has not started"],
  ];
  const set = (/** @type {object} */ values) => addEdit(scenario, { kind: "now", ...values });
  const unreported = scenario.now?.unreported ?? "as planned";
  return [
    form(
      "Set the time",
      set,
      timeField("It is now", "time", times, now),
      !plant.reading.has_progress &&
        labelled("Work without a report", choice(rests, unreported, { name: "unreported" })),
    ),
    times.isDated &&
      times.present() > now &&
      button(
        "Take the time from this computer's clock",
        () => set({ time: times.field(times.present()), unreported }),
        { class: "link" },
      ),
  ];
}

/** @param {Plant} plant @param {Scenario} scenario @param {Chart} chart */
export function reportPanel(plant, scenario, { times, now }) {
  const adding = (/** @type {string} */ kind) => (/** @type {object} */ values) =>
    addEdit(scenario, { kind, ...values });
  const { workers } = plant.reading;
  const hasCrews = Object.values(workers).some((count) => count > 1);
  return make(
    "div",
    { class: "stack" },
    nowForm(plant, scenario, times, now ?? 0),
    hint("To mark work as started or done, or to enter pieces, choose its bar or its order."),
    folded(
      "A breakdown",
      form(
        "Add the breakdown",
        adding("breakdown"),
        labelled("Machine", choice(machinesOf(plant, scenario), null, { name: "name" })),
        spanFields(times, now ?? 0),
      ),
    ),
    Object.keys(workers).length > 0 &&
      folded(
        "An absence",
        form(
          "Add the absence",
          adding("absence"),
          labelled("Who", choice(Object.keys(workers), null, { name: "name" })),
          hasCrews && field("How many of a crew", "count", { type: "number", min: 1, placeholder: "all" }),
          spanFields(times, now ?? 0),
        ),
      ),
    scenario.edits.length > 0 && [make("h3", {}, "Reports, pins and additions"), editList(scenario)],
  );
}
