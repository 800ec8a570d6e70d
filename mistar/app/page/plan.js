// The plan: its head, its chart, and the panels beside it.
/** @import { Plan } from "../../plots/chart/types.js" */
/** @import { Plant, Scenario } from "./types.js" */
import { Chart } from "../../plots/chart/chart.js";
import { Controls } from "../../plots/chart/controls.js";
import { button, byId, factList, make } from "../../plots/chart/dom.js";
import { orderColumns, orderList } from "../../plots/chart/orders.js";
import { stepsOf } from "../../plots/chart/types.js";
import { changesPanel } from "./changes.js";
import { say } from "./messages.js";
import { orderPanel } from "./order.js";
import { draw } from "./parts.js";
import { reportPanel } from "./reporting.js";
import { addEdit, go, place, runOf, scenarioOf, state, write } from "./state.js";

const PANELS = { orders: "Orders", report: "Report", changes: "Changes" };
/** @type {{chart: Chart, controls: Controls, plant: number} | null} */
let view = null;
let [panel, numCharts] = ["orders", 0];
/** By name, for another plan numbers them anew. @type {{job: string, operation: string | null} | null} */
let chosen = null;

/** @param {Plan} plan @returns {[number | null, number | null]} */
function findChosen(plan) {
  const job = chosen ? plan.jobs.name.indexOf(chosen.job) : -1;
  if (job < 0) return [null, null];
  return [job, stepsOf(plan, job).find((at) => plan.operations.name[at] === chosen?.operation) ?? null];
}

/** @param {number | null} job @param {number | null} operation */
function choose(job, operation = null, reveals = true) {
  if (!view) return;
  const { chart } = view;
  const { jobs, operations } = chart.plan;
  chosen =
    job === null
      ? null
      : { job: jobs.name[job], operation: operation === null ? null : operations.name[operation] };
  if (job !== null) panel = "orders";
  chart.choose(job, operation);
  if (job !== null && reveals) chart.reveal(operation ?? jobs.first[job]);
  state.render();
}

/** @param {Plant} plant @param {Plan} plan */
function newView(plant, plan) {
  const chart = new Chart(byId("chart"), plan);
  chart.onChoose = (operation) =>
    choose(operation === null ? null : chart.plan.operations.job[operation], operation, false);
  chart.onDrop = (operation, machine, time) => {
    const { jobs, operations, machines } = chart.plan;
    const step = { job: jobs.name[operations.job[operation]], operation: operations.name[operation] };
    const pin = {
      kind: "pin",
      ...step,
      machine: machines[machine],
      start: chart.times.isDated ? chart.times.field(time) : time,
    };
    return addEdit(scenarioOf(state.plant ?? plant), pin);
  };
  const controls = new Controls(chart, byId("controls"), byId("legend"));
  chart.zoomToWork();
  [chosen, panel] = [null, "orders"];
  numCharts++;
  return { chart, controls, plant: plant.id };
}

/** @param {Plant} plant @param {Scenario} scenario */
function steps(plant, scenario) {
  const [path, isBusy] = [`/scenarios/${scenario.id}`, plant.runs.length > 0];
  const publish = async () => {
    if (!(await write(`${path}/publish`))) return;
    say("Published. Changes now count from this plan.");
    go({ scenario: null });
  };
  return [
    make(
      "span",
      { class: "joined" },
      button("Undo", () => write(`${path}/undo`), {
        disabled: isBusy || !scenario.undo,
        title: scenario.undo,
      }),
      button("Redo", () => write(`${path}/redo`), {
        disabled: isBusy || !scenario.redo,
        title: scenario.redo,
      }),
    ),
    scenario.is_published
      ? make("span", { class: "badge given" }, "Published")
      : [
          plant.published !== null &&
            button("Discard", () => write(`${path}/discard`), {
              disabled: isBusy,
              title: "Go back to the published plan",
            }),
          button("Publish", publish, { disabled: isBusy || scenario.is_pending }),
        ],
  ];
}

/** @param {Plant} plant @param {Plan} plan */
export function drawPlan(plant, plan) {
  if (view?.plant !== plant.id) view = newView(plant, plan);
  const { chart, controls } = view;
  const scenario = scenarioOf(plant);
  if (chart.plan !== plan) {
    chart.show(plan);
    chart.choose(...findChosen(plan));
    controls.update();
    numCharts++;
  }
  const now = scenario.now ? chart.times.parse(scenario.now.time) : plan.now || null;
  if (now !== chart.now) Object.assign(chart, { now }).redraw();
  draw(byId("facts"), plan.head, () => factList(plan.head));
  draw(byId("steps"), [scenario, plant.published, plant.runs.length], () => steps(plant, scenario));
  const counts = {
    report: scenario.edits.filter((edit) => !edit.is_planned).length,
    changes: Object.keys(plan.changes).length,
  };
  draw(byId("panel-tabs"), [panel, counts], () =>
    Object.entries(PANELS).map(([name, title]) => {
      const count = /** @type {Record<string, number>} */ (counts)[name];
      const show = () => {
        choose(null);
        panel = name;
        state.render();
      };
      return button([title, count > 0 && make("span", { class: "count" }, count)], show, {
        name,
        "aria-pressed": String(name === panel),
      });
    }),
  );
  drawPanel(plant, scenario, chart);
}

/** @param {Plant} plant @param {Scenario} scenario @param {Chart} chart */
function drawPanel(plant, scenario, chart) {
  const [host, { plan, times }] = [byId("panel"), chart];
  const [job, operation] = findChosen(plan);
  const isLive = Boolean(runOf(plant) && !runOf(plant)?.is_mending);
  if (panel === "report") {
    draw(host, [panel, scenario.id, scenario.edits, plant.upload, scenario.run], () =>
      reportPanel(plant, scenario, chart),
    );
  } else if (panel === "changes") {
    draw(host, [panel, scenario, plant.published, isLive], () =>
      changesPanel(plant, scenario, chart, choose),
    );
  } else if (job === null) {
    draw(host, [panel, numCharts], () => orderList(plan, orderColumns(plan, times), choose));
  } else {
    draw(host, [chosen, scenario, isLive || numCharts], () =>
      orderPanel(scenario, chart, { job, operation, isLive }, choose),
    );
  }
}

document.addEventListener("keydown", (event) => {
  const [key, { plant }] = [event.key?.toLowerCase(), state];
  const isTyping = event.target instanceof HTMLInputElement;
  if (
    !plant ||
    place().tab !== "plan" ||
    isTyping ||
    !(event.ctrlKey || event.metaKey) ||
    !["z", "y"].includes(key)
  )
    return;
  event.preventDefault();
  const way = key === "y" || event.shiftKey ? "redo" : "undo";
  if (scenarioOf(plant)[way]) write(`/scenarios/${scenarioOf(plant).id}/${way}`);
});
