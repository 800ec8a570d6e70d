// The rows of the chart, with their bars in the order of time.
/** @import { Plan, Span } from "./types.js" */
import { firstThat } from "./axis.js";
import { piecesOf, stepsOf } from "./types.js";

/**
 * @typedef {object} Bar
 * @property {number} operation
 * @property {number[]} lots Those of its load, or else itself.
 * @property {Span[]} pieces
 * @property {number} start
 * @property {number} reach The latest end of this bar and those before it.
 *
 * @typedef {object} Lane
 * @property {string} name
 * @property {Bar[]} bars
 * @property {Span[]} closed
 * @property {Span[]} downtime
 * @property {number} [machine]
 * @property {number} [job]
 */

/** @type {(operations: number[], pieces: (operation: number) => Span[], loads?: Plan["loads"]) => Bar[]} */
function barsOf(operations, pieces, loads = {}) {
  const firsts = operations.filter((operation) => (loads[operation]?.[0] ?? operation) === operation);
  const bars = firsts.map((operation) => {
    const own = pieces(operation);
    return {
      operation,
      lots: loads[operation] ?? [operation],
      pieces: own,
      start: own[0][0],
      reach: own[own.length - 1][1],
    };
  });
  bars.sort((first, second) => first.start - second.start);
  for (let at = 1; at < bars.length; at++) bars[at].reach = Math.max(bars[at].reach, bars[at - 1].reach);
  return bars;
}

/** @type {(plan: Plan, rows: string) => Lane[]} */
export function lanesOf(plan, rows) {
  const pieces = (/** @type {number} */ operation) => piecesOf(plan, operation);
  if (rows === "worker") {
    return plan.people.map(({ name, closed, pieces: own }) => {
      const bars = barsOf(Object.keys(own).map(Number), (operation) => own[operation], plan.loads);
      return { name, closed, bars, downtime: [] };
    });
  }
  if (rows === "order") {
    const lanes = plan.jobs.name.map((name, job) => {
      return { name, job, bars: barsOf(stepsOf(plan, job), pieces), closed: [], downtime: [] };
    });
    return lanes.sort((first, second) => first.bars[0].start - second.bars[0].start);
  }
  const queues = plan.machines.map(() => /** @type {number[]} */ ([]));
  for (const [operation, machine] of plan.operations.machine.entries()) queues[machine].push(operation);
  const downtime = plan.machines.map(() => /** @type {Span[]} */ ([]));
  for (const [machine, start, end] of plan.downtime) downtime[machine].push([start, end]);
  return plan.machines.map((name, machine) => ({
    name,
    machine,
    bars: barsOf(queues[machine], pieces, plan.loads),
    closed: plan.closed[plan.calendars[machine]] ?? [],
    downtime: downtime[machine],
  }));
}

/** @type {(lane: Lane, from: number, to: number) => Bar[]} */
export const barsWithin = ({ bars }, from, to) =>
  bars.slice(
    firstThat(bars.length, (at) => bars[at].reach >= from),
    firstThat(bars.length, (at) => bars[at].start > to),
  );

/** @type {(spans: Span[], from: number, to: number) => Span[]} */
export const spansWithin = (spans, from, to) =>
  spans.slice(
    firstThat(spans.length, (at) => spans[at][1] >= from),
    firstThat(spans.length, (at) => spans[at][0] > to),
  );
