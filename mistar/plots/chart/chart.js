// The Gantt chart: a canvas of the size of the view, over an empty box that gives it scroll bars.
/** @import { Lane } from "./lanes.js" */
/** @import { Plan } from "./types.js" */
import { Axis } from "./axis.js";
import { make } from "./dom.js";
import { barsWithin, lanesOf } from "./lanes.js";
import { FONT, Painting, TOP } from "./painting.js";
import { watchPointer } from "./pointing.js";
import { Times } from "./times.js";
import { stepsOf } from "./types.js";

const WIDEST = 4e6; // pixels. Browsers stop at a few times that.
const MARGIN = 12;

export class Chart {
  rows = "machine";
  colouring = "lateness";
  isFolded = true;
  zoom = 1;
  rowHeight = 30;
  gutter = 0;
  width = 0;
  height = 0;
  scale = 1; // pixels per unit
  /** @type {number | null} */ chosen = null;
  /** @type {number | null} */ job = null;
  /** @type {number | null} */ now = null;
  /** Those that stand out. @type {Set<number> | null} */ marked = null;
  /** @type {{operation: number, row: number, time: number, width: number, allowed: Set<Lane>} | null} */
  ghost = null;
  /** @type {(operation: number | null) => void} */ onChoose = () => {};
  /** Without it, bars cannot be dragged.
   * @type {((operation: number, machine: number, time: number) => Promise<unknown>) | null} */
  onDrop = null;
  /** @type {Lane[]} */ lanes = [];
  #frame = 0;

  /** @param {HTMLElement} host @param {Plan} plan */
  constructor(host, plan) {
    this.host = Object.assign(host, { chart: this });
    this.canvas = make("canvas");
    this.extent = make("div", { class: "extent" }, this.canvas);
    const label = "Gantt chart. The arrow keys scroll, + and − zoom.";
    this.scroller = make(
      "div",
      { class: "scroller", tabindex: 0, role: "img", "aria-label": label },
      this.extent,
    );
    host.classList.add("chart");
    host.replaceChildren(this.scroller);
    this.plan = plan;
    this.times = new Times(plan);
    this.axis = new Axis(this.times, [], 0);
    this.scroller.onscroll = () => this.redraw();
    this.scroller.onkeydown = ({ key }) => {
      const factor = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 }[key];
      if (factor) this.zoomBy(factor);
      if (key === "Escape") this.onChoose(null);
    };
    new ResizeObserver(() => requestAnimationFrame(() => this.layOut())).observe(host);
    watchPointer(this);
    this.show(plan);
  }

  /** A view that is zoomed in stays where it is. @param {Plan} plan */
  show(plan = this.plan) {
    const [left, scale] = [this.times.momentOf(this.timeAt(this.gutter)), this.scale];
    this.plan = plan;
    this.now = plan.now;
    this.times = new Times(plan);
    this.axis = new Axis(this.times, this.isFolded ? plan.folds : [], plan.seam);
    if (this.rows === "worker" && !plan.people.length) this.rows = "machine";
    this.lanes = lanesOf(plan, this.rows);
    const isZoomed = this.zoom > 1 && this.width > 0;
    if (isZoomed) this.zoom = Math.max((scale * this.axis.place(plan.until)) / this.#room, 1);
    this.layOut();
    if (isZoomed) this.scroller.scrollLeft = this.axis.place(this.times.timeOf(left)) * this.scale;
  }

  get #room() {
    return Math.max(this.width - this.gutter - MARGIN, 1);
  }

  layOut() {
    const { scroller, canvas, lanes, host } = this;
    if (!host.clientWidth) return;
    const pen = Object.assign(canvas.getContext("2d") ?? {}, { font: FONT });
    const longest = lanes.reduce((most, { name }) => (name.length > most.length ? name : most), "");
    const wanted = /** @type {CanvasRenderingContext2D} */ (pen).measureText(longest).width + 24;
    this.gutter = Math.round(Math.min(Math.max(wanted, 56), 190, host.clientWidth / 4));
    const spare = (host.clientHeight - TOP - 18) / lanes.length;
    this.rowHeight = Math.floor(Math.min(Math.max(spare, 26), 56));
    this.extent.style.height = `${Math.max(TOP + lanes.length * this.rowHeight, host.clientHeight - 18)}px`;
    this.extent.style.width = this.zoom > 1 ? "200%" : "";
    [this.width, this.height] = [
      scroller.clientWidth,
      Math.min(scroller.clientHeight, this.extent.offsetHeight),
    ];
    this.scale = (this.#room * this.zoom) / this.axis.place(this.plan.until);
    if (this.zoom > 1) this.extent.style.width = `${this.gutter + MARGIN + this.#room * this.zoom}px`;
    Object.assign(canvas.style, { width: `${this.width}px`, height: `${this.height}px` });
    Object.assign(canvas, { width: this.width * devicePixelRatio, height: this.height * devicePixelRatio });
    this.paint();
  }

  paint() {
    cancelAnimationFrame(this.#frame);
    this.#frame = 0;
    if (this.width) new Painting(this).paint();
  }

  redraw() {
    this.#frame ||= requestAnimationFrame(() => this.paint());
  }

  /** @param {number} factor @param {number} x The place that stays. */
  zoomBy(factor, x = this.gutter) {
    const place = this.axis.place(this.timeAt(x));
    this.zoom = Math.min(Math.max(this.zoom * factor, 1), WIDEST / this.#room);
    this.layOut();
    this.scroller.scrollLeft = place * this.scale - (x - this.gutter);
  }

  /** Near enough for most bars to have a label, and from now on. */
  zoomToWork() {
    const { start, end } = this.plan.operations;
    const lengths = start.map((time, at) => this.axis.place(end[at]) - this.axis.place(time));
    const factor = 30 / (lengths.sort((first, second) => first - second)[lengths.length >> 1] * this.scale);
    if (factor > 2 && Number.isFinite(factor)) this.zoomBy(factor);
    this.scroller.scrollLeft = this.axis.place(this.now ?? 0) * this.scale - 40;
  }

  /** @param {number} time */
  xOf(time) {
    return this.gutter + this.axis.place(time) * this.scale - this.left;
  }

  /** @param {number} x */
  timeAt(x) {
    return this.axis.time((x - this.gutter + this.left) / this.scale);
  }

  get left() {
    return this.scroller.scrollLeft;
  }

  /** @param {number} row */
  yOf(row) {
    return TOP + row * this.rowHeight - this.scroller.scrollTop;
  }

  /** @param {number} y */
  rowAt(y) {
    return Math.floor((y - this.yOf(0)) / this.rowHeight);
  }

  /** @param {number} x @param {number} y */
  barAt(x, y) {
    const lane = this.lanes[this.rowAt(y)];
    if (!lane || x < this.gutter || y < TOP || this.rows === "load") return undefined;
    const within = (/** @type {number} */ slack) => {
      const [from, to] = [this.timeAt(x - slack), this.timeAt(x + slack)];
      return barsWithin(lane, from, to).findLast(({ pieces }) =>
        pieces.some(([start, end]) => start <= to && end >= from),
      );
    };
    const bar = within(0) ?? within(3);
    return bar && { ...bar, operation: this.lotOf(bar) };
  }

  /** The lot that stands for a load: the chosen one, or else one that is late. @param {import("./lanes.js").Bar} bar */
  lotOf({ operation, lots }) {
    if (lots.length === 1) return operation;
    const { jobs, operations } = this.plan;
    const own = lots.find((each) => operations.job[each] === this.job);
    return own ?? lots.find((each) => jobs.late[operations.job[each]]) ?? operation;
  }

  /** Where its first piece is on the canvas, if it has a bar. @param {number} operation */
  boxOf(operation) {
    for (const [row, lane] of this.lanes.entries()) {
      const piece = lane.bars.find((bar) => bar.lots.includes(operation))?.pieces[0];
      if (!piece) continue;
      const x = this.xOf(piece[0]);
      return { x, y: this.yOf(row), width: this.xOf(piece[1]) - x, height: this.rowHeight };
    }
    return null;
  }

  /** @param {number} operation */
  reveal(operation) {
    const box = this.boxOf(operation);
    if (!box) return;
    if (box.x < this.gutter || box.x > this.width - 20)
      this.scroller.scrollLeft += box.x - (this.gutter + this.#room / 4);
    if (box.y < TOP || box.y + box.height > this.height) this.scroller.scrollTop += box.y - this.height / 2;
  }

  /** @param {number | null} job @param {number | null} operation @param {number[]} [marked] Default: the job's. */
  choose(job, operation = null, marked = undefined) {
    [this.job, this.chosen] = [job, operation];
    const own = marked ?? (job === null ? null : stepsOf(this.plan, job));
    this.marked = own && new Set(own);
    this.redraw();
  }
}
