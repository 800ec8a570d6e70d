// The Gantt chart.
let zoom = 1;
let bars = [], dueMarks = [];
let chain = null; // the rows that hold the chosen order up
let drawDeadline = () => {};
const attendance = new Map(); // by row: the lanes of its people, each with their pieces
plan.people.forEach((person, place) => Object.entries(person.pieces).forEach(([row, pieces]) => {
  attendance.set(Number(row), [...(attendance.get(Number(row)) ?? []), [plan.machines.length + place, pieces]]);
}));

function timeLabels(width) {
  if (!plan.origin) return ticks(0, span, Math.max(width / 80, 2)).map((time) => [time, number(time)]);
  const rough = (span * SECONDS * 90) / width / 3600;
  const step = 3600e3 * ([1 / 12, 0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 168, 336, 672].find((hours) => hours >= rough) ?? 168 * Math.ceil(rough / 168));
  const labels = [];
  for (let moment = origin - (origin % 86400e3); moment <= origin + span * SECONDS * 1000; moment += step) {
    const text = new Date(moment).toUTCString();
    const label = moment % 86400e3 ? text.slice(17, 22) : `${text.slice(0, 3)} ${text.slice(5, 11)}`;
    if (moment >= origin) labels.push([(instantOf(moment) - instantOf(origin)) / 1000 / SECONDS, label]);
  }
  return labels;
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
  const width = byId("scroller").clientWidth * zoom, height = TOP + ROW * (plan.machines.length + plan.people.length);
  const x = (time) => MARGIN + (Math.min(Math.max(time, 0), span * 1.01) / span) * (width - 3 * MARGIN);
  // A person's row goes by its number.
  const box = (machine, start, end, inset) => ({
    x: x(start), width: Math.max(x(end) - x(start), 1),
    y: TOP + ROW * (machineIndex.get(machine) ?? machine) + inset, height: ROW - 2 * inset,
  });
  chart.replaceChildren();
  chart.setAttribute("width", width);
  chart.setAttribute("height", height);
  drawPatterns(chart);
  const closed = [...plan.calendars.map((kind) => plan.closed[kind] ?? []), ...plan.people.map((person) => person.closed)];
  closed.forEach((spans, lane) => {
    const outline = spans.map(([start, end]) => box(lane, start, end, 0))
      .map((shape) => `M${shape.x},${shape.y}h${shape.width}v${shape.height}h${-shape.width}z`);
    if (outline.length) add(chart, "path", { class: "closed", d: outline.join("") });
  });
  for (const [time, label] of timeLabels(width)) {
    add(chart, "line", { class: "grid", x1: x(time), x2: x(time), y1: TOP - 6, y2: height });
    add(chart, "text", { x: x(time), y: 13, "text-anchor": plan.origin ? "start" : "middle" }, label);
  }
  for (const { machine, start, end } of (plan.downtime ?? []).filter(({ start }) => start < span)) {
    const shape = add(chart, "rect", { class: "downtime", ...box(machine, start, end, 1) });
    explain(shape, () => [`Downtime of ${machine}`, `${when(start)} to ${when(end)}`]);
  }
  bars = plan.operations.map((row, index) => drawOperation(chart, row, index, box));
  dueMarks = [...orders.values()].filter(({ due }) => due !== null && due <= span).map(({ job, due, lateness }) => {
    const spot = box(plan.operations[plan.last_rows[jobIndex.get(job)]].machine, Math.max(due, 0), 0, 0);
    const mark = add(chart, "path", { class: lateness ? "due missed" : "due", d: `M${spot.x - 4},${spot.y}h8l-4,7z` });
    explain(mark, () => [`${job} is due ${when(due)}`]);
    return [job, mark];
  });
  const deadline = add(chart, "line", { class: "deadline", y1: TOP - 6, y2: height });
  drawDeadline = (due) => ["x1", "x2"].forEach((end) => deadline.setAttribute(end, due === null || due > span ? -9 : x(Math.max(due, 0))));
  if (plan.now !== undefined) add(chart, "line", { class: "now", x1: x(plan.now), x2: x(plan.now), y1: TOP - 6, y2: height });
  highlight();
}

function drawOperation(chart, row, index, box) {
  const { job, operation, machine, start, end, setup, frozen } = row;
  const group = add(chart, "g", { class: "bar" }), order = orders.get(job);
  const pieces = plan.pieces[index] ?? [[start, end]], shapes = pieces.map((piece) => box(machine, ...piece, 4));
  const attended = (attendance.get(index) ?? []).map(([lane, own]) => own.map((piece) => box(lane, ...piece, 4)));
  for (const piece of plan.setup_pieces[index] ?? []) add(group, "rect", { class: "setup", ...box(machine, ...piece, 12) });
  for (const each of [shapes, ...attended].flat()) {
    add(group, "rect", { class: "work", fill: plan.colours[jobIndex.get(job)], ...each });
    if (frozen) add(group, "rect", { class: "frozen", ...each });
  }
  for (const [from, to] of pieces.filter(([, to]) => order?.lateness && to > order.due)) {
    const overdue = box(machine, Math.max(from, order.due), to, 4);
    add(group, "rect", { class: "late", ...overdue, y: overdue.y + overdue.height - 2, height: 5 });
  }
  const change = changes.get(keyOf(row));
  if (change) add(group, "path", { class: "changed", d: `M${shapes[0].x},${shapes[0].y - 3}l5,5l-5,5l-5,-5z` });
  for (const own of [shapes, ...attended]) {
    const shape = own.reduce((widest, each) => (each.width > widest.width ? each : widest));
    const label = [`${job} · ${operation}`, job, `${job.slice(0, 6)}…`]
      .find((text) => shape.width > 8 && ruler.measureText(text).width + 3 < shape.width);
    if (label) add(group, "text", { x: shape.x + shape.width / 2, y: shape.y + 17, "text-anchor": "middle" }, label);
  }
  explain(group, () => [
    `Job ${job}, operation ${operation}`,
    `Machine ${machine}`,
    row.workers?.length && `By ${row.workers.join(" and ")}`,
    row.tools?.length && `With ${row.tools.join(" and ")}`,
    `${when(start)} to ${when(end)}`,
    `Takes ${howLong(pieces.reduce((total, [from, to]) => total + to - from, 0))}${pieces.length > 1 ? `, in ${pieces.length} pieces` : ""}`,
    setup && `After a setup of ${howLong(setup)}`,
    order && order.due !== null && `Due ${when(order.due)}${order.lateness ? `, ${howLong(order.lateness)} late` : ""}`,
    frozen && "Frozen: started before the replanning",
    change && `Changed: ${changeInWords(change)}, and started ${when(change.old_start)}`,
    critical.has(index) && "On the critical path",
  ]);
  group.onclick = () => choose(plan.jobs[byId("job").value] === job ? undefined : job, false);
  return group;
}

function choose(job, withChain) {
  byId("job").value = job === undefined ? "" : jobIndex.get(job);
  chain = null;
  if (withChain && orders.get(job)?.lateness) {
    chain = new Set();
    for (let row = plan.last_rows[jobIndex.get(job)]; row >= 0 && !chain.has(row); row = plan.causes[row]) chain.add(row);
  }
  drawChain(job);
  highlight();
}

function highlight() {
  const job = plan.jobs[byId("job").value], showCritical = byId("critical").checked;
  bars.forEach((bar, index) => {
    const marked = (chain ? chain.has(index) : plan.operations[index].job === job) || (showCritical && critical.has(index));
    bar.classList.toggle("marked", marked);
    bar.classList.toggle("dimmed", !marked && (job !== undefined || showCritical));
  });
  for (const [owner, mark] of dueMarks) mark.classList.toggle("dimmed", job !== undefined && owner !== job);
  for (const line of byId("orders").tBodies[0].rows) line.classList.toggle("chosen", line.cells[0].textContent === job);
  drawDeadline(orders.get(job)?.due ?? null);
}

function setZoom(wanted, anchor = byId("scroller").clientWidth / 2) {
  const scroller = byId("scroller"), share = (scroller.scrollLeft + anchor) / zoom;
  zoom = Math.min(Math.max(wanted, 1), MAX_ZOOM);
  drawChart();
  scroller.scrollLeft = share * zoom - anchor;
}

