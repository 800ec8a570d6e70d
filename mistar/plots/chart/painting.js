// Drawing what is in view.
/** @import { Chart } from "./chart.js" */
/** @import { Bar, Lane } from "./lanes.js" */
/** @import { Span } from "./types.js" */
import { colourOf, INK, PAINT } from "./colours.js";
import { barsWithin, spansWithin } from "./lanes.js";
import { DONE, RUNNING } from "./types.js";

export const TOP = 40;
export const FONT = "12px system-ui, sans-serif";
const SMALL = "11px system-ui, sans-serif";
const INSET = 4;
/** @type {Map<string, number>} */
const widths = new Map();

export class Painting {
  /** @param {Chart} chart */
  constructor(chart) {
    this.chart = chart;
    this.plan = chart.plan;
    this.pen = /** @type {CanvasRenderingContext2D} */ (chart.canvas.getContext("2d"));
    // Asking the browser for this at each bar would take most of the time.
    this.zero = chart.gutter - chart.left;
    this.from = chart.timeAt(chart.gutter);
    this.to = chart.timeAt(chart.width);
    this.font = "";
    this.colour = colourOf(chart.plan, chart.colouring);
    this.pinned = new Set(chart.plan.operations.pinned);
    const first = Math.floor(chart.scroller.scrollTop / chart.rowHeight);
    const lanes = chart.lanes.slice(first, first + Math.ceil(chart.height / chart.rowHeight) + 1);
    this.lanes = lanes.map((lane, at) => ({ lane, y: chart.yOf(first + at) }));
    this.bottom = Math.min(chart.yOf(chart.lanes.length), chart.height);
  }

  paint() {
    const { chart, pen } = this;
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.textBaseline = "middle";
    this.#box("#fff", 0, 0, chart.width, chart.height);
    const marks = chart.axis.marks(this.from, this.to, 1 / chart.scale);
    for (const { lane, y } of this.lanes) {
      if (chart.ghost?.allowed.has(lane)) this.#box("#e3f3ea", 0, y, chart.width, chart.rowHeight);
      this.#spans(PAINT.closed, lane.closed, y, chart.rowHeight);
      this.#box("#e8ebf0", 0, y + chart.rowHeight - 1, chart.width, 1);
    }
    this.#spans(PAINT.fold, chart.axis.folds, TOP, this.bottom - TOP);
    for (const { time, isDay } of marks) {
      this.#box(isDay ? "#c3c9d4" : "#e8ebf0", Math.round(chart.xOf(time)), TOP, 1, this.bottom - TOP);
    }
    pen.font = this.font = SMALL;
    for (const { lane, y } of this.lanes) {
      if (chart.rows === "load") this.#shares(lane, y);
      else this.#work(lane, y);
    }
    this.#ghost();
    this.#head(marks);
    const due = chart.job === null ? null : this.plan.jobs.due[chart.job];
    if (due !== null) this.#line(due, "due", PAINT.overdue);
    if (chart.now !== null) this.#line(chart.now, "now", PAINT.accent);
    this.#names();
  }

  /** @param {string} colour @param {number} x @param {number} y @param {number} width @param {number} height */
  #box(colour, x, y, width, height) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(x, y, width, height);
  }

  /** Its left and its width, cut to the canvas. @param {Span} span */
  #extent([start, end]) {
    const { axis, scale, width } = this.chart;
    const left = Math.round(Math.max(this.zero + axis.place(start) * scale, 0));
    return [left, Math.max(Math.round(Math.min(this.zero + axis.place(end) * scale, width + 9)) - left, 1)];
  }

  /** @param {string} colour @param {Span[]} spans @param {number} y @param {number} height */
  #spans(colour, spans, y, height) {
    if (spans.length) this.pen.fillStyle = colour;
    for (const span of spansWithin(spans, this.from, this.to)) {
      const [left, width] = this.#extent(span);
      this.pen.fillRect(left, y, width, height);
    }
  }

  /** @param {Lane} lane @param {number} y */
  #work(lane, y) {
    const { chart, pen } = this;
    for (const span of spansWithin(lane.downtime, this.from, this.to)) this.#downtime(span, y);
    const bars = barsWithin(lane, this.from, this.to);
    const next = bars.length ? lane.bars[lane.bars.indexOf(bars[bars.length - 1]) + 1] : undefined;
    let painted = -1;
    for (const bar of next ? [...bars, next] : bars) {
      const right = Math.round(
        this.zero + chart.axis.place(bar.pieces[bar.pieces.length - 1][1]) * chart.scale,
      );
      const isMarked = chart.marked && bar.lots.some((each) => chart.marked?.has(each));
      if (right === painted && !isMarked && bars.length > 200) continue; // It has no pixel of its own.
      painted = right;
      if (chart.marked) pen.globalAlpha = isMarked ? 1 : 0.3;
      this.#bar(lane, bar, y + INSET, chart.rowHeight - 2 * INSET - 1);
    }
    pen.globalAlpha = 1;
    const due = lane.job === undefined ? null : this.plan.jobs.due[lane.job];
    if (due !== null) this.#sign(INK, chart.xOf(Math.max(due, 0)), y + 1, [-4, 0, 4, 0, 0, 8]);
  }

  /** @param {Span} span @param {number} y */
  #downtime(span, y) {
    const [left, width] = this.#extent(span);
    const { pen } = this;
    const height = this.chart.rowHeight - 1;
    this.#box("#fbeceb", left, y, width, height);
    pen.save();
    pen.beginPath();
    pen.rect(left, y, width, height);
    pen.clip();
    pen.beginPath();
    for (let x = left - height; x < left + width; x += 7) {
      pen.moveTo(x, y + height);
      pen.lineTo(x + height, y);
    }
    Object.assign(pen, { strokeStyle: PAINT.down, lineWidth: 0.7 }).stroke();
    pen.restore();
  }

  /** @param {Lane} lane @param {Bar} bar @param {number} y @param {number} height */
  #bar(lane, bar, y, height) {
    const { plan, chart, pen } = this;
    const { lots, pieces } = bar;
    const operation = chart.lotOf(bar);
    const [job, state] = [plan.operations.job[operation], plan.operations.state[operation]];
    const due = plan.jobs.late[job] ? (plan.jobs.due[job] ?? 0) : Number.POSITIVE_INFINITY;
    const isStrong = operation === chart.chosen || state === RUNNING;
    if (lane.machine !== undefined)
      this.#spans(PAINT.setup, plan.setups[lots[0]] ?? [], y + height / 2 - 3, 6);
    let [labelLeft, room] = [0, 0];
    for (const piece of pieces) {
      if (piece[1] < this.from || piece[0] > this.to) continue;
      const [left, width] = this.#extent(piece);
      const edge = pen.globalAlpha < 1 ? 0 : isStrong ? 2 : Number(width > 4 && state !== DONE);
      if (edge)
        this.#box(
          operation === chart.chosen ? PAINT.accent : isStrong ? INK : "#6d7888",
          left,
          y,
          width,
          height,
        );
      const inner = Math.max(width - (edge ? 2 * edge : Number(width > 2)), 0);
      this.#box(this.colour(operation), left + edge, y + edge, inner, height - 2 * edge);
      if (piece[1] > due) {
        const [lateLeft, lateWidth] = this.#extent([Math.max(piece[0], due), piece[1]]);
        this.#box(PAINT.overdue, lateLeft, y + height - 3, lateWidth, 4);
      }
      const shown = Math.max(left, chart.gutter);
      const seen = Math.min(left + width, chart.width) - shown;
      if (seen > room) [labelLeft, room] = [shown, seen];
    }
    if (room > 9) {
      const [order, step] = [plan.jobs.name[job], plan.operations.name[operation]];
      const machine = plan.machines[plan.operations.machine[operation]];
      const short = order.match(/\d+$/)?.[0].slice(-4) ?? order.slice(0, 3);
      const names =
        lane.job === undefined ? [`${order} · ${step}`, order, short] : [`${step} · ${machine}`, step];
      if (lots.length > 1) {
        const all = lots.map((each) => plan.jobs.name[plan.operations.job[each]]).join(", ");
        names.splice(0, 3, all, `${lots.length} lots`, `×${lots.length}`);
      }
      const label = names.find((name) => this.#width(name) + 3 < room);
      Object.assign(pen, { fillStyle: INK, textAlign: "center" });
      const upright = !label && names.find((name) => this.#width(name) + 3 < height);
      if (label) pen.fillText(label, labelLeft + room / 2, y + height / 2 + 0.5);
      if (upright) {
        pen.save();
        pen.transform(0, -1, 1, 0, labelLeft + room / 2 + 0.5, y + height / 2);
        pen.fillText(upright, 0, 0);
        pen.restore();
      }
    }
    if (plan.changes[operation])
      this.#sign(PAINT.changed, chart.xOf(pieces[0][0]) + 1, y + height - 5, [0, 0, 4, 4, 0, 8, -4, 4]);
    if (this.pinned.has(operation))
      this.#sign(INK, chart.xOf(pieces[0][0]), y - 3, [-4, 0, 5, 0, 5, 5, 0.5, 11, -4, 5]);
  }

  /** @param {string} text */
  #width(text) {
    const key = this.font + text;
    if (!widths.has(key)) widths.set(key, this.pen.measureText(text).width);
    return widths.get(key) ?? 0;
  }

  /** @param {string} colour @param {number} x @param {number} y @param {number[]} corners */
  #sign(colour, x, y, corners) {
    const { pen } = this;
    pen.beginPath();
    for (let at = 0; at < corners.length; at += 2) pen.lineTo(x + corners[at], y + corners[at + 1]);
    pen.closePath();
    Object.assign(pen, { fillStyle: colour, strokeStyle: INK, lineWidth: 1 }).fill();
    pen.stroke();
  }

  /** @param {Lane} lane @param {number} y */
  #shares(lane, y) {
    const { periods, shares } = this.plan;
    const height = this.chart.rowHeight - 3;
    for (const [at, share] of shares[lane.machine ?? 0].entries()) {
      if (share === null || periods[at + 1] < this.from || periods[at] > this.to) continue;
      const [left, width] = this.#extent([periods[at], periods[at + 1]]);
      this.#box(`hsl(214 62% ${97 - 0.3 * Math.min(share, 100)}%)`, left + 1, y + 1, width - 1, height);
      if (share >= 95) this.#box(INK, left + 1, y + height - 1, width - 1, 2);
      Object.assign(this.pen, { fillStyle: INK, textAlign: "center" });
      if (width > 20 && share)
        this.pen.fillText(width > 34 ? `${share}%` : `${share}`, left + width / 2, y + height / 2 + 1);
    }
  }

  #ghost() {
    const { chart, pen } = this;
    if (!chart.ghost) return;
    const { operation, row, time, width } = chart.ghost;
    const shape = /** @type {const} */ ([chart.xOf(time), chart.yOf(row) + 2, width, chart.rowHeight - 5]);
    this.#box(`${this.colour(operation).padEnd(7, "f")}cc`, ...shape);
    Object.assign(pen, { strokeStyle: PAINT.accent, lineWidth: 2 }).strokeRect(...shape);
  }

  /** @param {{time: number, label: string, isDay: boolean}[]} marks */
  #head(marks) {
    const { chart, pen } = this;
    this.#box("#f8f9fb", 0, 0, chart.width, TOP);
    this.#box("#c3c9d4", 0, TOP - 1, chart.width, 1);
    pen.textAlign = "left";
    for (const isDay of [true, false]) {
      const own = marks.filter((mark) => mark.isDay === isDay);
      pen.font = this.font = isDay ? `600 ${FONT}` : SMALL;
      let free = 0;
      for (const [at, { time, label }] of own.entries()) {
        const x = isDay ? Math.max(chart.xOf(time), chart.gutter) : chart.xOf(time);
        const ends = x + this.#width(label) + 8;
        const isLeaving =
          chart.xOf(time) < chart.gutter - 1 && own[at + 1] && chart.xOf(own[at + 1].time) < ends;
        if (x < free || isLeaving) continue;
        this.#box("#c3c9d4", Math.round(x), isDay ? 0 : TOP - 8, 1, isDay ? TOP : 8);
        pen.fillStyle = isDay ? INK : "#566070";
        pen.fillText(label, x + 4, isDay ? 12 : 29);
        free = ends;
      }
    }
  }

  /** @param {number} time @param {string} name @param {string} colour */
  #line(time, name, colour) {
    const x = Math.round(this.chart.xOf(Math.max(time, 0)));
    this.#box(colour, x - 1, TOP - 17, 2, this.bottom - TOP + 17);
    this.#box(colour, x - 1, TOP - 18, 32, 16);
    Object.assign(this.pen, { font: SMALL, fillStyle: "#fff", textAlign: "left" }).fillText(
      name,
      x + 4,
      TOP - 10,
    );
  }

  #names() {
    const { chart, pen } = this;
    this.#box("#fff", 0, 0, chart.gutter, chart.height);
    pen.font = this.font = FONT;
    pen.textAlign = "left";
    for (const { lane, y } of this.lanes) {
      let name = lane.name.slice(0, 60);
      for (let size = name.length; size > 1 && this.#width(name) > chart.gutter - 12; size--) {
        name = `${lane.name.slice(0, Math.floor(size * 0.6))}…${lane.name.slice(-Math.floor(size * 0.3) - 1)}`;
      }
      this.#box("#e8ebf0", 0, y + chart.rowHeight - 1, chart.gutter, 1);
      pen.fillStyle = INK;
      pen.fillText(name, 8, y + chart.rowHeight / 2);
    }
    this.#box("#f8f9fb", 0, 0, chart.gutter, TOP);
    this.#box("#c3c9d4", 0, TOP - 1, chart.gutter, 1);
    this.#box("#c3c9d4", chart.gutter - 1, 0, 1, chart.height);
  }
}
