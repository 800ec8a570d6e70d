// The report: the chart, and the panels under it.
/** @import { Child } from "../chart/dom.js" */
/** @import { Plan } from "../chart/types.js" */
import { Chart } from "../chart/chart.js";
import { Controls } from "../chart/controls.js";
import { button, byId, factList, fill, make, meter, scrolling, table } from "../chart/dom.js";
import { orderColumns, orderList } from "../chart/orders.js";
import { figure } from "../chart/times.js";
import { stepsOf } from "../chart/types.js";
import { curveOf } from "./curve.js";

const run = JSON.parse(byId("plan").textContent ?? "");
/** @type {Plan & {critical: number[], utilisation: number[]}} */
const plan = JSON.parse(byId("drawn").textContent ?? "");
const { jobs, operations, machines } = plan;
byId("chart").style.height = `${Math.max(machines.length, plan.people.length, 3) * 34 + 62}px`;
const chart = new Chart(byId("chart"), plan);
const { times } = chart;
new Controls(chart, byId("controls"), byId("legend"));

/** @type {(id: string, title: string, hint: string, content: Child) => HTMLElement} */
const panel = (id, title, hint, content) =>
  make(
    "section",
    { id, class: "card" },
    make("h2", {}, title, make("span", { class: "hint" }, hint)),
    scrolling(title, content),
  );
/** @param {number} at */
const namesOf = (at) => [
  jobs.name[operations.job[at]],
  operations.name[at],
  machines[operations.machine[at]],
];

const chain = make("div", { hidden: true });
const critical = make("input", { type: "checkbox", onchange: () => choose(null, null) });
byId("controls").append(make("label", {}, critical, "Critical path"));
chart.onChoose = (operation) => choose(operation === null ? null : operations.job[operation], operation);

/** @param {number | null} job @param {number | null} operation */
function choose(job, operation) {
  critical.checked &&= job === null;
  chart.choose(job, operation, critical.checked ? plan.critical : undefined);
  chain.hidden = true;
}

/** @param {number} at */
function reasonOf(at) {
  const cause = operations.cause[at];
  if (cause < 0) return "its release or the start";
  if (operations.job[cause] === operations.job[at]) return "its step before";
  if (operations.machine[cause] === operations.machine[at]) return "the machine";
  const [own, theirs] = [at, cause].map((each) => (operations.held[each] ?? []).flat());
  return own.find((name) => theirs.includes(name)) ?? "a part";
}

/** @param {number} job */
function showChain(job) {
  choose(job, null);
  const steps = stepsOf(plan, job);
  chart.reveal(steps[0]);
  if (!jobs.late[job]) return;
  const links = new Set([steps.findLast((at) => operations.end[at] === jobs.end[job]) ?? steps[0]]);
  for (const at of links) if (operations.cause[at] >= 0) links.add(operations.cause[at]);
  chart.choose(job, null, [...links]);
  const rows = [...links].map((at) => [...namesOf(at), times.when(operations.start[at]), reasonOf(at)]);
  const list = table(["Order", "Step", "Machine", "Starts", "Waits for"], rows);
  fill(chain, panel("chain", `What holds ${jobs.name[job]} up`, "from its end backwards", list));
  chain.hidden = false;
}

function orders() {
  const columns = orderColumns(plan, times);
  if (new Set(jobs.weight).size > 1) {
    columns.push({
      title: "Weight",
      key: (job) => -jobs.weight[job],
      shown: (job) => figure(jobs.weight[job]),
    });
  }
  if (run.changes !== undefined) {
    const old = new Map(run.orders.map((/** @type {any} */ order) => [order.job, order.old_end]));
    const shifts = jobs.name.map((name, job) =>
      old.get(name) === null ? null : jobs.end[job] - old.get(name),
    );
    const words = shifts.map((by) =>
      by === null ? "new" : by ? `${times.howLong(Math.abs(by))} ${by > 0 ? "later" : "sooner"}` : "",
    );
    columns.push({ title: "Against the old plan", key: (job) => shifts[job], shown: (job) => words[job] });
  }
  return panel(
    "orders",
    "Orders",
    "Click a late one to see what holds it up.",
    orderList(plan, columns, showChain),
  );
}

function changes() {
  const rows = Object.entries(plan.changes).map(([key, [words, start]]) => {
    const at = Number(key);
    const [job, ...names] = namesOf(at);
    const link = button(job, () => chart.onChoose(at), { class: "link" });
    return [link, ...names, words, times.when(operations.start[at]), times.when(start)];
  });
  const saved = run.unchanged_cost - run.cost;
  const list = table(["Order", "Step", "Machine", "Change", "Starts", "Was"], rows);
  return (
    rows.length > 0 &&
    panel("changes", "Changes from the old plan", saved > 0 ? `They save ${figure(saved)}.` : "", list)
  );
}

/** @param {[string, number][]} loads */
const shares = (loads) =>
  table(
    ["Name", "Busy", "Share"],
    loads.map(([name, share]) => [name, meter(share), `${Math.round(100 * share)}%`]),
  );

const facts = [...plan.head];
if (plan.now !== null) facts.push(["Replanned at", times.when(plan.now)]);
if (run.changes !== undefined)
  facts.push(["Changes", run.changes || "none"], ["Steps moved", String(run.moved)]);
fill(byId("facts"), factList(facts));
const verdict =
  run.status === "optimal" ? "optimal" : `not proven optimal, lower bound ${figure(run.cost_bound)}`;
const sizes = `${jobs.name.length} orders, ${operations.name.length} steps, ${machines.length} machines`;
fill(byId("run"), `${sizes}. Found by ${run.method} in ${run.seconds.toFixed(1)} s: ${verdict}.`);
fill(
  byId("panels"),
  orders(),
  chain,
  changes(),
  panel(
    "utilisation",
    "Machine utilisation",
    "of open time",
    shares(machines.map((name, at) => [name, plan.utilisation[at]])),
  ),
  run.loads &&
    panel(
      "loads",
      "Load by skill, worker and tool",
      "of their time",
      shares(run.loads.map((/** @type {any} */ each) => [`${each.kind} ${each.name}`, each.share])),
    ),
  panel("progress", "Progress of the search", "", curveOf(run)),
);
if (operations.name.length > 1000) chart.zoomToWork();
