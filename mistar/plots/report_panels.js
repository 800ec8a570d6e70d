// The facts and the panels under the chart.
const hasDue = [...orders.values()].some((order) => order.due !== null);

function drawFacts() {
  const numLate = [...orders.values()].filter((order) => order.lateness).length;
  const facts = [
    [plan.cost_name[0].toUpperCase() + plan.cost_name.slice(1), `${number(plan.cost)} ${plan.objective === "late-jobs" ? "" : plan.unit ?? ""}`],
    ["Lower bound", number(plan.cost_bound)],
    ["Status", plan.status === "optimal" ? "optimal" : !plan.cost_bound ? "not proven optimal" : `gap ${(100 - (100 * plan.cost_bound) / plan.cost).toFixed(1)}%`],
    ...(hasDue ? [["Late orders", numLate || "none"]] : []),
    ...(plan.origin ? [["Starts", when(0)], ["Ends", when(plan.makespan)]] : plan.objective === "makespan" ? [] : [["Makespan", howLong(plan.makespan)]]),
    ["Jobs", plan.jobs.length], ["Operations", plan.operations.length], ["Machines", plan.machines.length],
    ["Method", `${plan.method}, ${plan.seconds.toFixed(1)} s`],
  ];
  if (plan.now !== undefined) facts.push(["Replanned at", when(plan.now)]);
  if (plan.changes !== undefined) facts.push(["Changes", plan.changes || "none"], ["Operations moved", plan.moved]);
  for (const [name, value] of facts) {
    const entry = add(byId("facts"), "div");
    add(entry, "dt", {}, name);
    add(entry, "dd", {}, value);
  }
  const shown = { setup: plan.operations.some((row) => row.setup), downtime: plan.downtime, frozen: plan.now, closed: plan.closed.length, late: numLate };
  for (const kind of Object.keys(shown).filter((name) => shown[name])) {
    add(add(byId("legend"), "svg", { width: 20, height: 13 }), "rect", { class: kind, width: 20, height: 13 });
    add(byId("legend"), "span", {}, kind);
  }
  if (changes.size) {
    add(add(byId("legend"), "svg", { width: 12, height: 13 }), "path", { class: "changed", d: "M6,1l5,5l-5,5l-5,-5z" });
    add(byId("legend"), "span", {}, "changed");
  }
  if (hasDue) {
    add(add(byId("legend"), "svg", { width: 10, height: 13 }), "path", { class: "due", d: "M1,3h8l-4,7z" });
    add(byId("legend"), "span", {}, "due date");
  }
}

const ORDER_COLUMNS = {
  job: ["Order", String],
  due: ["Due", when],
  end: ["Ends", when],
  lateness: ["Late by", (length) => (length ? howLong(length) : "")],
  weight: ["Weight", number],
};
if (plan.changes !== undefined) {
  ORDER_COLUMNS.shift = ["Against the old plan", (shift) => (shift === Infinity ? "new" : shift ? `${howLong(Math.abs(shift))} ${shift > 0 ? "later" : "sooner"}` : "")];
  for (const order of orders.values()) order.shift = order.old_end === null ? Infinity : order.end - order.old_end;
}

function drawChanges() {
  byId("changes-panel").hidden = !changes.size;
  const saved = plan.unchanged_cost - plan.cost, head = add(byId("changes"), "tr");
  byId("changes-hint").textContent = saved > 0 ? `They save ${number(saved)} of ${plan.cost_name}.` : "They could not be avoided.";
  for (const title of ["Order", "Operation", "Machine", "Change", "Starts", "Was"]) add(head, "th", {}, title);
  for (const change of changes.values()) {
    const line = add(byId("changes"), "tr");
    for (const text of [change.job, change.operation, change.machine, changeInWords(change), when(change.start), when(change.old_start)]) add(line, "td", {}, text);
    line.onclick = () => choose(change.job, false);
  }
}

function drawOrders(key, descending) {
  const table = byId("orders"), head = table.tHead.rows[0], body = table.tBodies[0];
  head.replaceChildren();
  body.replaceChildren();
  for (const [name, [title]] of Object.entries(ORDER_COLUMNS)) {
    const cell = add(head, "th", name === key ? { "aria-sort": descending ? "descending" : "ascending" } : {});
    add(cell, "button", {}, title).onclick = () => drawOrders(name, name === key && !descending);
  }
  const compare = key === "job" ? new Intl.Collator(undefined, { numeric: true }).compare : (first, second) => first - second;
  const value = (order) => order[key] ?? Number.MAX_VALUE;
  for (const order of [...orders.values()].sort((first, second) => compare(value(first), value(second)) * (descending ? -1 : 1))) {
    const line = add(body, "tr", { class: order.lateness ? "overdue" : "", tabindex: 0 });
    for (const [name, [, shown]] of Object.entries(ORDER_COLUMNS)) add(line, "td", {}, order[name] === null ? "" : shown(order[name]));
    line.onclick = () => choose(line.classList.contains("chosen") ? undefined : order.job, true);
    line.onkeydown = (event) => event.key === "Enter" && line.click();
  }
  byId("orders-panel").hidden = !orders.size;
  highlight();
}

function drawChain(job) {
  byId("chain-panel").hidden = !chain;
  byId("chain").replaceChildren();
  if (!chain) return;
  byId("chain-title").textContent = `What holds ${job} up, from its end backwards`;
  const head = add(byId("chain"), "tr");
  for (const title of ["Order", "Operation", "Machine", "Starts", "Waits for"]) add(head, "th", {}, title);
  for (const index of chain) {
    const row = plan.operations[index], cause = plan.operations[plan.causes[index]], line = add(byId("chain"), "tr");
    const reason = !cause ? "its release or the start" : cause.job === row.job ? "its step before" : cause.machine === row.machine ? "the machine"
      : [...(row.workers ?? []), ...(row.tools ?? [])].find((name) => [...cause.workers, ...cause.tools].includes(name)) ?? "a part";
    for (const text of [row.job, row.operation, row.machine, when(row.start), reason]) add(line, "td", {}, text);
  }
}

function drawUtilisation() {
  const loads = plan.machines.map((name, index) => ["utilisation", name, plan.utilisation[index]])
    .concat((plan.loads ?? []).map(({ kind, name, share }) => ["loads", `${kind[0].toUpperCase()}${kind.slice(1)} ${name}`, share]));
  byId("loads-panel").hidden = !plan.loads;
  loads.forEach(([table, name, share]) => {
    const line = add(byId(table), "tr"), percent = 100 * share;
    add(line, "td", {}, name);
    add(add(line, "td"), "div", { style: `width: ${percent}%` });
    add(line, "td", {}, `${percent.toFixed(0)}%`);
  });
}

function drawProgress() {
  const svg = byId("progress"), last = { seconds: plan.seconds, cost: plan.cost };
  const points = [...plan.trace, last];
  // Most gains come in the first moments, so time runs on a logarithmic scale.
  const first = Math.floor(Math.log10(Math.max(points[0].seconds, 1e-3)));
  const final = Math.max(Math.log10(Math.max(plan.seconds, 1e-3)), first + 1);
  const low = plan.cost_bound, high = Math.max(points[0].cost, low * 1.01) || 1;
  const x = (seconds) => 60 + (480 * (Math.max(Math.log10(seconds), first) - first)) / (final - first);
  const y = (cost) => 200 - (185 * (cost - low)) / (high - low);
  for (const value of ticks(low, high, 5)) {
    add(svg, "line", { class: "grid", x1: 60, x2: 540, y1: y(value), y2: y(value) });
    add(svg, "text", { x: 54, y: y(value) + 4, "text-anchor": "end" }, number(value));
  }
  for (let power = first; power <= final; power++) {
    add(svg, "text", { x: x(10 ** power), y: 226, "text-anchor": "middle" }, `${number(10 ** power)} s`);
  }
  add(svg, "line", { class: "bound", x1: 60, x2: 540, y1: 200, y2: 200 });
  add(svg, "text", { x: 64, y: 195 }, "lower bound");
  const steps = points.map((point) => `H${x(point.seconds)}V${y(point.cost)}`).join("");
  add(svg, "path", { class: "curve", d: `M${x(points[0].seconds)},${y(points[0].cost)}${steps}` });
  add(svg, "circle", { cx: x(last.seconds), cy: y(last.cost), r: 3.5, fill: "#2563c9" });
}

plan.jobs.forEach((job, index) => add(byId("job"), "option", { value: index }, job));
for (const machine of plan.machines) add(byId("machines"), "div", { title: machine }, machine);
for (const { name } of plan.people) add(byId("machines"), "div", { title: name, class: "person" }, name);
byId("job").onchange = () => choose(plan.jobs[byId("job").value], false);
byId("critical").onchange = highlight;
byId("zoom-in").onclick = () => setZoom(zoom * 2);
byId("zoom-out").onclick = () => setZoom(zoom / 2);
byId("zoom-fit").onclick = () => setZoom(1);
byId("scroller").addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  setZoom(zoom * (event.deltaY < 0 ? 1.25 : 0.8), event.clientX - byId("scroller").getBoundingClientRect().left);
}, { passive: false });
onresize = drawChart;
drawFacts();
drawChanges();
drawUtilisation();
drawProgress();
drawChart();
drawOrders("lateness", true);
