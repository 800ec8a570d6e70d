// Pointing at bars, choosing them and dragging them.
/** @import { Chart } from "./chart.js" */
/** @import { Bar } from "./lanes.js" */
import { make } from "./dom.js";
import { barsWithin } from "./lanes.js";
import { optionsOf, piecesOf, titleOf, WAITING } from "./types.js";

const SNAP = 5; // pixels

/** @type {(chart: Pick<Chart, "plan" | "times">, operation: number) => string[]} */
export function describe({ plan, times }, operation) {
  const { operations, jobs } = plan;
  const [job, pieces] = [operations.job[operation], piecesOf(plan, operation)];
  const total = (/** @type {number[][]} */ spans) =>
    times.howLong(spans.reduce((sum, [from, to]) => sum + to - from, 0));
  const [workers = [], tools = []] = operations.held[operation] ?? [];
  const [due, change, setup] = [jobs.due[job], plan.changes[operation], plan.setups[operation]];
  const lines = [
    titleOf(plan, operation),
    `On ${plan.machines[operations.machine[operation]]}`,
    plan.loads[operation] &&
      `In one load: ${plan.loads[operation].map((each) => jobs.name[operations.job[each]]).join(", ")}`,
    workers.length > 0 && `By ${workers.join(" and ")}`,
    tools.length > 0 && `With ${tools.join(" and ")}`,
    `${times.when(operations.start[operation])} to ${times.when(operations.end[operation])}`,
    `Takes ${total(pieces)}${pieces.length > 1 ? `, in ${pieces.length} pieces` : ""}`,
    setup && `After a changeover of ${total(setup)}`,
    due !== null && `Due ${times.due(due)}${jobs.late[job] ? `, ${times.howLong(jobs.late[job])} late` : ""}`,
    ["", "Running", "Done"][operations.state[operation]],
    operations.pinned.includes(operation) && "Pinned",
    change && `Changed: ${change[0]}, and started ${times.when(change[1])}`,
  ];
  return /** @type {string[]} */ (lines.filter(Boolean));
}

/** To now, the edge of a bar or the start of a shift, or else to a round time.
 * @type {(chart: Chart, row: number, x: number, operation: number) => number} */
function snapped(chart, row, x, operation) {
  const { plan, axis, lanes } = chart;
  const [from, time, to] = [-SNAP, 0, SNAP].map((slack) => chart.timeAt(x + slack));
  const others = barsWithin(lanes[row], from, to).filter((bar) => bar.operation !== operation);
  const edges = others.flatMap(({ start, pieces }) => [start, pieces[pieces.length - 1][1]]);
  const near = [chart.now ?? 0, ...lanes[row].closed.map(([, opens]) => opens), ...edges]
    .filter((edge) => edge >= from && edge <= to)
    .sort((first, second) => Math.abs(first - time) - Math.abs(second - time));
  const step = Math.max(axis.step(2 / chart.scale), plan.tick);
  const onGrid = Math.round((Math.round(time / step) * step) / plan.tick) * plan.tick;
  return axis.opened(Math.max(near[0] ?? onGrid, 0));
}

/** @param {Chart} chart */
export function watchPointer(chart) {
  const { canvas } = chart;
  const tip = chart.host.appendChild(make("div", { class: "tip", hidden: true }));
  /** @type {{bar: Bar, x: number, y: number, grip: number, row: number} | null} */
  let held = null;
  let wasDragged = false;

  /** @param {MouseEvent} event @param {string[]} lines */
  function tell(event, lines) {
    tip.hidden = !lines.length;
    tip.replaceChildren(make("strong", {}, lines[0]), lines.slice(1).join("\n"));
    tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 12)}px`;
    const below = event.clientY + 18;
    tip.style.top = `${below + tip.offsetHeight < innerHeight ? below : event.clientY - tip.offsetHeight - 12}px`;
  }

  /** @param {Bar | undefined} bar */
  const canMove = (bar) =>
    Boolean(chart.onDrop && bar && chart.plan.operations.state[bar.operation] === WAITING);

  /** @param {PointerEvent} event @param {NonNullable<typeof held>} grasp */
  function drag(event, { bar: { operation, start, pieces }, grip, row: home }) {
    const last = chart.lanes.length - 1;
    const row = chart.rows === "machine" ? Math.min(Math.max(chart.rowAt(event.offsetY), 0), last) : home;
    const options = optionsOf(chart.plan, operation);
    const allowed = new Set(chart.lanes.filter(({ machine }) => options.includes(machine ?? -1)));
    const x = event.offsetX - grip;
    const time = Math.abs(x - chart.xOf(start)) < SNAP ? start : snapped(chart, row, x, operation);
    const width = Math.max(chart.xOf(pieces[pieces.length - 1][1]) - chart.xOf(start), 3);
    chart.ghost = { operation, row, time, width, allowed };
    chart.scroller.scrollLeft +=
      12 * (Number(event.offsetX > chart.width - 16) - Number(event.offsetX < chart.gutter));
    tell(event, [titleOf(chart.plan, operation), chart.lanes[row].name, chart.times.when(time)]);
    chart.redraw();
  }

  function letGo() {
    [held, chart.ghost, tip.hidden] = [null, null, true];
    chart.redraw();
  }

  canvas.onpointerdown = (event) => {
    const { offsetX: x, offsetY: y } = event;
    const bar = chart.barAt(x, y);
    wasDragged = false;
    // A finger scrolls.
    if (!bar || !canMove(bar) || event.button || event.pointerType === "touch" || chart.ghost) return;
    held = { bar, x, y, grip: x - chart.xOf(bar.start), row: chart.rowAt(y) };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    const { offsetX: x, offsetY: y } = event;
    if (held) {
      wasDragged ||= Math.hypot(x - held.x, y - held.y) > 4;
      if (wasDragged) drag(event, held);
      return;
    }
    const [bar, lane] = [chart.barAt(x, y), chart.lanes[chart.rowAt(y)]];
    canvas.style.cursor = canMove(bar) ? "grab" : bar ? "pointer" : "";
    if (bar) tell(event, describe(chart, bar.operation));
    else if (lane && x < chart.gutter) tell(event, [lane.name]);
    else {
      const down = lane?.downtime.find(([start, end]) => start <= chart.timeAt(x) && chart.timeAt(x) <= end);
      tell(
        event,
        down ? [`${lane.name} is down`, down.map((time) => chart.times.when(time)).join(" to ")] : [],
      );
    }
  };
  canvas.onpointerup = async () => {
    const { ghost, plan } = chart;
    if (!held) return;
    const home = held;
    [held, tip.hidden] = [null, true];
    if (ghost && (ghost.row !== home.row || ghost.time !== home.bar.start)) {
      const machine = chart.lanes[ghost.row].machine ?? plan.operations.machine[ghost.operation];
      await chart.onDrop?.(ghost.operation, machine, ghost.time);
    }
    letGo();
  };
  canvas.onclick = ({ offsetX: x, offsetY: y }) => {
    const lane = chart.lanes[chart.rowAt(y)];
    const bar = x < chart.gutter && lane?.job !== undefined ? lane.bars[0] : chart.barAt(x, y);
    if (!wasDragged) chart.onChoose(bar?.operation ?? null);
  };
  canvas.onpointercancel = letGo;
  canvas.onpointerleave = () => {
    tip.hidden = true;
  };
  chart.scroller.addEventListener("keydown", ({ key }) => key === "Escape" && held && letGo());
  canvas.addEventListener(
    "wheel",
    (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      chart.zoomBy(event.deltaY < 0 ? 1.25 : 0.8, Math.max(event.offsetX, chart.gutter));
    },
    { passive: false },
  );
}
