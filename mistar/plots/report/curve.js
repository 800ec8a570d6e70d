// The cost over the time of the search. Most gains come at once, so time is logarithmic.
import { roundStep } from "../chart/axis.js";
import { figure } from "../chart/times.js";

/** @param {{seconds: number, cost: number, cost_bound: number, trace: {seconds: number, cost: number}[]}} run */
export function curveOf(run) {
  const space = "http://www.w3.org/2000/svg";
  const svg = document.createElementNS(space, "svg");
  /** @param {Element} node @param {Record<string, string | number>} attributes */
  const set = (node, attributes) => {
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  };
  /** @param {string} tag @param {Record<string, string | number>} attributes */
  const add = (tag, attributes, text = "") => {
    set(
      svg.appendChild(Object.assign(document.createElementNS(space, tag), { textContent: text })),
      attributes,
    );
  };
  set(svg, { viewBox: "0 0 560 240", role: "img", "aria-label": "Cost over time" });
  const points = [...run.trace, run];
  const first = Math.floor(Math.log10(Math.max(points[0].seconds, 1e-3)));
  const last = Math.max(Math.log10(Math.max(run.seconds, 1e-3)), first + 1);
  const low = run.cost_bound;
  const high = Math.max(points[0].cost, low * 1.01) || 1;
  /** @param {number} seconds */
  const x = (seconds) => 70 + (470 * (Math.max(Math.log10(seconds), first) - first)) / (last - first);
  /** @param {number} cost */
  const y = (cost) => 200 - (185 * (cost - low)) / (high - low);
  const step = roundStep((high - low) / 5);
  for (let value = Math.ceil(low / step) * step; value <= high; value += step) {
    add("line", { class: "grid", x1: 70, x2: 540, y1: y(value), y2: y(value) });
    add("text", { x: 64, y: y(value) + 4, "text-anchor": "end" }, figure(value));
  }
  for (let power = first; power <= last; power++) {
    add("text", { x: x(10 ** power), y: 226, "text-anchor": "middle" }, `${figure(10 ** power)} s`);
  }
  add("line", { class: "bound", x1: 70, x2: 540, y1: 200, y2: 200 });
  add("text", { x: 74, y: 195 }, "lower bound");
  const steps = points.map((point) => `H${x(point.seconds)}V${y(point.cost)}`).join("");
  add("path", { class: "curve", d: `M${x(points[0].seconds)},${y(points[0].cost)}${steps}` });
  return svg;
}
