// What a replan changed, and the history of a scenario.
/** @import { Chart } from "../../plots/chart/chart.js" */
/** @import { Times } from "../../plots/chart/times.js" */
/** @import { Choose } from "./order.js" */
/** @import { Plant, Scenario } from "./types.js" */
import { button, make, table } from "../../plots/chart/dom.js";
import { titleOf } from "../../plots/chart/types.js";
import { sentence } from "./messages.js";
import { folded, hint, inWords, later, stamp } from "./parts.js";
import { askOnce, download } from "./server.js";
import { trying } from "./state.js";

const MOST = 300;

/** The orders that end later or sooner in the plan of a run. @type {(run: number, old: number, times: Times) => HTMLElement} */
export function shiftedOrders(run, old, times) {
  const content = askOnce(`/runs/${run}/comparison?old=${old}`).then(({ orders, added, gone }) => {
    /** @type {string[][]} */
    const rows = orders.map(
      (/** @type {{job: string, old_end: number, new_end: number}} */ { job, old_end, new_end }) => [
        job,
        `${times.howLong(Math.abs(new_end - old_end))} ${new_end > old_end ? "later" : "sooner"}`,
        times.when(new_end),
      ],
    );
    return [
      added.length > 0 && make("p", {}, `New: ${added.join(", ")}`),
      gone.length > 0 && make("p", {}, `Gone: ${gone.join(", ")}`),
      rows.length ? table(["Order", "Ends", "At"], rows) : hint("No order ends later or sooner."),
    ];
  });
  return later("Comparing…", content);
}

/** @param {Plant} plant @param {Scenario} scenario @param {Chart} chart @param {Choose} choose */
export function changesPanel(plant, { run, earlier_run, summary, history }, { plan, times }, choose) {
  const isNew = plant.published !== null && plant.published !== run;
  const old = isNew ? plant.published : earlier_run;
  const changed = Object.keys(plan.changes)
    .map(Number)
    .sort((first, second) => plan.operations.start[first] - plan.operations.start[second]);
  const rows = changed
    .slice(0, MOST)
    .map((at) => [
      button(titleOf(plan, at), () => choose(plan.operations.job[at], at), { class: "link" }),
      `${plan.machines[plan.operations.machine[at]]}: ${plan.changes[at][0]}`,
    ]);
  const steps = history.map(({ label, created, run: own }, at) => {
    const hasOwnPlan = own !== null && own !== history[at + 1]?.run;
    const save =
      hasOwnPlan &&
      button("Workbook", () => trying(() => download(`/runs/${own}/plan.xlsx`)), { class: "link" });
    return make("li", {}, label, " ", make("span", { class: "hint" }, stamp(created)), " ", save);
  });
  return make(
    "div",
    { class: "stack" },
    make("h3", {}, summary?.changes ? sentence(summary.changes) : "A plan made afresh"),
    summary?.notices.length
      ? folded(
          `Notices (${summary.notices.length})`,
          make(
            "ul",
            { class: "remarks" },
            summary.notices.map((text) => make("li", {}, sentence(text))),
          ),
        )
      : null,
    summary?.words.length ? folded("What the search did", inWords(summary.words.join("\n"))) : null,
    rows.length > 0 && table(["Step", "Change"], rows),
    changed.length > MOST && hint(`The workbook lists all ${changed.length}.`),
    run &&
      old && [
        make("h3", {}, isNew ? "Against the published plan" : "Against the plan before"),
        shiftedOrders(run, old, times),
      ],
    folded("History", make("ol", { class: "remarks" }, steps)),
  );
}
