// One order: its steps, the forms that pin a step or report on it, and where its time goes.
/** @import { Chart } from "../../plots/chart/chart.js" */
/** @import { Scenario } from "./types.js" */
import { button, choice, labelled, make, table } from "../../plots/chart/dom.js";
import { describe } from "../../plots/chart/pointing.js";
import { DONE, optionsOf, stepsOf, WAITING } from "../../plots/chart/types.js";
import { field, folded, form, hint, inWords, later, row, timeField } from "./parts.js";
import { askOnce } from "./server.js";
import { addEdit } from "./state.js";

/** @typedef {(job: number | null, operation?: number | null) => void} Choose */

/** @param {Scenario} scenario @param {Chart} chart @param {number} at */
function stepForms(scenario, chart, at) {
  const { plan, times } = chart;
  const { operations, machines } = plan;
  const step = { job: plan.jobs.name[operations.job[at]], operation: operations.name[at] };
  const [machine, state] = [machines[operations.machine[at]], operations.state[at]];
  const [title, ...lines] = describe(chart, at);
  const report = (/** @type {object} */ values) => addEdit(scenario, { kind: "report", ...step, ...values });
  const pin = (/** @type {object} */ values) => addEdit(scenario, { kind: "pin", ...step, ...values });
  const said = scenario.edits.find(
    (edit) => edit.kind === "report" && edit.job === step.job && edit.operation === step.operation,
  );
  const statuses = [
    ["running", "Running"],
    ["done", "Done"],
    ["waiting", "Not started"],
    ["cancelled", "Cancelled"],
  ];
  const options = optionsOf(plan, at).map((each) => machines[each]);
  return make(
    "section",
    { class: "step", "aria-label": "The chosen step" },
    make("h3", {}, title),
    hint(lines.join(". "), "."),
    state === WAITING && [
      form(
        "Pin here",
        pin,
        labelled("Machine", choice([...options, ["", "Any"]], machine, { name: "machine" })),
        timeField("Start", "start", times, operations.start[at], false),
      ),
      operations.pinned.includes(at) && button("Unpin", () => pin({})),
    ],
    said && make("p", {}, make("span", { class: "badge given" }, "Reported"), " ", said.words),
    row(
      state === WAITING && button("Mark started", () => report({ status: "running", machine })),
      state !== DONE && button("Mark done", () => report({ status: "done", machine })),
    ),
    folded(
      "Report more",
      form(
        "Report",
        ({ on, ...values }) =>
          report({ ...values, machine: ["running", "done"].includes(values.status) ? on : null }),
        labelled("Status", choice(statuses, "running", { name: "status" })),
        labelled("Runs on", choice(machines, machine, { name: "on" })),
        field("Pieces done", "pieces", { type: "number", min: 0, step: "any" }),
        field("Time left", "left", { placeholder: times.unit ? "such as 2h" : "" }),
      ),
    ),
  );
}

/** @param {Scenario} scenario @param {Chart} chart @param {{job: number, operation: number | null, isLive: boolean}} chosen @param {Choose} choose */
export function orderPanel(scenario, chart, { job, operation, isLive }, choose) {
  const { plan, times } = chart;
  const { operations } = plan;
  const name = plan.jobs.name[job];
  const steps = stepsOf(plan, job).map((at) => [
    button(operations.name[at], () => choose(job, at), {
      class: "link",
      "aria-current": at === operation && "true",
    }),
    plan.machines[operations.machine[at]],
    ["", "running", "done"][operations.state[at]] || times.when(operations.start[at]),
  ]);
  const explained = () => askOnce(`/runs/${scenario.run}/explanation?order=${encodeURIComponent(name)}`);
  return make(
    "div",
    { class: "stack" },
    make(
      "div",
      { class: "row between" },
      make("h2", {}, name),
      button("All orders", () => choose(null), { class: "link" }),
    ),
    operation !== null && stepForms(scenario, chart, operation),
    make("h3", {}, "Where its time goes"),
    isLive || !scenario.run
      ? hint("This shows once the run has ended.")
      : later(
          "Working it out…",
          explained().then(({ words }) => inWords(words)),
        ),
    table(["Step", "Machine", "Starts"], steps),
  );
}
