"use strict";
// Names reach the page through textContent only, so they can never become markup.
const byId = (id) => document.getElementById(id);
const plan = JSON.parse(byId("plan").textContent);
const ROW = 34, TOP = 24, MARGIN = 14, MAX_ZOOM = 512;
const span = plan.makespan || 1;
const jobIndex = new Map(plan.jobs.map((name, index) => [name, index]));
const machineIndex = new Map(plan.machines.map((name, index) => [name, index]));
const critical = new Set(plan.critical_rows);
const number = (value) => String(Number(value.toPrecision(10)));
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "11px system-ui, sans-serif";
let zoom = 1;
let bars = [];

function add(parent, tag, attributes = {}, text = "") {
  const isSvg = tag === "svg" || parent instanceof SVGElement;
  const node = isSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function ticks(low, high, count) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

function explain(node, lines) {
  const tooltip = byId("tooltip");
  node.onpointermove = (event) => {
    tooltip.textContent = lines().filter(Boolean).join("\n");
    tooltip.hidden = false;
    tooltip.style.left = `${Math.min(event.clientX + 14, innerWidth - tooltip.offsetWidth - 20)}px`;
    tooltip.style.top = `${Math.min(event.clientY + 14, innerHeight - tooltip.offsetHeight - 8)}px`;
  };
  node.onpointerleave = () => { tooltip.hidden = true; };
}

function drawPatterns(chart) {
  for (const [id, ground, stripe] of [["downtime", "#fbe9e7", "#c0392b"], ["frozen", "#ffffff99", "#9aa3b0"]]) {
    const pattern = add(chart, "pattern", {
      id: `${id}-pattern`, width: 6, height: 6, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)",
    });
    add(pattern, "rect", { width: 6, height: 6, fill: ground });
    add(pattern, "rect", { width: 1.2, height: 6, fill: stripe });
  }
}

function drawChart() {
  const chart = byId("chart");
  const width = byId("scroller").clientWidth * zoom, height = TOP + ROW * plan.machines.length;
  const x = (time) => MARGIN + (Math.min(time, span * 1.01) / span) * (width - 3 * MARGIN);
  const box = (machine, start, end, inset) => ({
    x: x(start), width: Math.max(x(end) - x(start), 1),
    y: TOP + ROW * machineIndex.get(machine) + inset, height: ROW - 2 * inset,
  });
  chart.replaceChildren();
  chart.setAttribute("width", width);
  chart.setAttribute("height", height);
  drawPatterns(chart);
  for (const time of ticks(0, span, Math.max(width / 80, 2))) {
    add(chart, "line", { class: "grid", x1: x(time), x2: x(time), y1: TOP - 6, y2: height });
    add(chart, "text", { x: x(time), y: 13, "text-anchor": "middle" }, number(time));
  }
  for (const { machine, start, end } of (plan.downtime ?? []).filter(({ start }) => start < span)) {
    const shape = add(chart, "rect", { class: "downtime", ...box(machine, start, end, 1) });
    explain(shape, () => [`Downtime of ${machine}`, `${number(start)} to ${number(end)}`]);
  }
  bars = plan.operations.map((row, index) => drawOperation(chart, row, index, box));
  if (plan.now !== undefined) add(chart, "line", { class: "now", x1: x(plan.now), x2: x(plan.now), y1: TOP - 6, y2: height });
  highlight();
}

function drawOperation(chart, row, index, box) {
  const { job, operation, machine, start, end, setup, frozen } = row;
  const group = add(chart, "g", { class: "bar" }), shape = box(machine, start, end, 4);
  if (setup) add(group, "rect", { class: "setup", ...box(machine, start - setup, start, 12) });
  add(group, "rect", { fill: plan.colours[jobIndex.get(job)], ...shape });
  if (frozen) add(group, "rect", { class: "frozen", ...shape });
  const label = [`${job} · ${operation}`, job, `${job.slice(0, 6)}…`]
    .find((text) => shape.width > 8 && ruler.measureText(text).width + 3 < shape.width);
  if (label) add(group, "text", { x: shape.x + shape.width / 2, y: shape.y + 17, "text-anchor": "middle" }, label);
  explain(group, () => [
    `Job ${job}, operation ${operation}`,
    `Machine ${machine}`,
    `${number(start)} to ${number(end)} (takes ${number(end - start)})`,
    setup && `After a setup of ${number(setup)}`,
    frozen && "Frozen: started before the replanning",
    critical.has(index) && "On the critical path",
  ]);
  group.onclick = () => {
    const value = String(jobIndex.get(job));
    byId("job").value = byId("job").value === value ? "" : value;
    highlight();
  };
  return group;
}

function highlight() {
  const job = plan.jobs[byId("job").value], showCritical = byId("critical").checked;
  bars.forEach((bar, index) => {
    const marked = plan.operations[index].job === job || (showCritical && critical.has(index));
    bar.classList.toggle("marked", marked);
    bar.classList.toggle("dimmed", !marked && (job !== undefined || showCritical));
  });
}

function setZoom(wanted, anchor = byId("scroller").clientWidth / 2) {
  const scroller = byId("scroller"), share = (scroller.scrollLeft + anchor) / zoom;
  zoom = Math.min(Math.max(wanted, 1), MAX_ZOOM);
  drawChart();
  scroller.scrollLeft = share * zoom - anchor;
}

function drawFacts() {
  const facts = [
    ["Makespan", number(plan.makespan)],
    ["Lower bound", number(plan.lower_bound)],
    ["Status", plan.status === "optimal" ? "optimal" : `gap ${(100 - (100 * plan.lower_bound) / span).toFixed(1)}%`],
    ["Jobs", plan.jobs.length], ["Operations", plan.operations.length], ["Machines", plan.machines.length],
    ["Method", `${plan.method}, ${plan.seconds.toFixed(1)} s`],
  ];
  if (plan.now !== undefined) facts.push(["Replanned at", number(plan.now)], ["Operations moved", plan.moved]);
  for (const [name, value] of facts) {
    const entry = add(byId("facts"), "div");
    add(entry, "dt", {}, name);
    add(entry, "dd", {}, value);
  }
  const shown = { setup: plan.operations.some((row) => row.setup), downtime: plan.downtime, frozen: plan.now };
  for (const kind of Object.keys(shown).filter((name) => shown[name])) {
    add(add(byId("legend"), "svg", { width: 20, height: 13 }), "rect", { class: kind, width: 20, height: 13 });
    add(byId("legend"), "span", {}, kind);
  }
}

function drawUtilisation() {
  const busy = plan.machines.map(() => 0);
  for (const row of plan.operations) busy[machineIndex.get(row.machine)] += row.end - row.start;
  plan.machines.forEach((machine, index) => {
    const line = add(byId("utilisation"), "tr"), percent = (100 * busy[index]) / span;
    add(line, "td", {}, machine);
    add(add(line, "td"), "div", { style: `width: ${percent}%` });
    add(line, "td", {}, `${percent.toFixed(0)}%`);
  });
}

function drawProgress() {
  const svg = byId("progress"), last = { seconds: plan.seconds, makespan: plan.makespan };
  const points = [...plan.trace, last];
  // Most gains come in the first moments, so time runs on a logarithmic scale.
  const first = Math.floor(Math.log10(Math.max(points[0].seconds, 1e-3)));
  const final = Math.max(Math.log10(Math.max(plan.seconds, 1e-3)), first + 1);
  const low = plan.lower_bound, high = Math.max(points[0].makespan, low * 1.01) || 1;
  const x = (seconds) => 60 + (480 * (Math.max(Math.log10(seconds), first) - first)) / (final - first);
  const y = (makespan) => 200 - (185 * (makespan - low)) / (high - low);
  for (const value of ticks(low, high, 5)) {
    add(svg, "line", { class: "grid", x1: 60, x2: 540, y1: y(value), y2: y(value) });
    add(svg, "text", { x: 54, y: y(value) + 4, "text-anchor": "end" }, number(value));
  }
  for (let power = first; power <= final; power++) {
    add(svg, "text", { x: x(10 ** power), y: 226, "text-anchor": "middle" }, `${number(10 ** power)} s`);
  }
  add(svg, "line", { class: "bound", x1: 60, x2: 540, y1: 200, y2: 200 });
  add(svg, "text", { x: 64, y: 195 }, "lower bound");
  const steps = points.map((point) => `H${x(point.seconds)}V${y(point.makespan)}`).join("");
  add(svg, "path", { class: "curve", d: `M${x(points[0].seconds)},${y(points[0].makespan)}${steps}` });
  add(svg, "circle", { cx: x(last.seconds), cy: y(last.makespan), r: 3.5, fill: "#2563c9" });
}

plan.jobs.forEach((job, index) => add(byId("job"), "option", { value: index }, job));
for (const machine of plan.machines) add(byId("machines"), "div", { title: machine }, machine);
byId("job").onchange = byId("critical").onchange = highlight;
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
drawUtilisation();
drawProgress();
drawChart();
