// What `chart_data.py` sends. Times are numbers in the shop's unit.

/** @typedef {[number, number]} Span */
/** @typedef {Record<number, Span[]>} Pieces By operation. */

/**
 * @typedef {object} Jobs Columns.
 * @property {string[]} name
 * @property {number[]} first Its first operation. There is one more than jobs.
 * @property {number[]} end
 * @property {(number | null)[]} due
 * @property {number[]} late
 * @property {number[]} weight
 */

/**
 * @typedef {object} Operations Columns.
 * @property {string[]} name
 * @property {number[]} job
 * @property {number[]} machine
 * @property {number[]} start
 * @property {number[]} end
 * @property {number[]} state WAITING, RUNNING or DONE.
 * @property {number[]} cause The operation that holds it up, or -1.
 * @property {number[]} pinned Only those that are.
 * @property {number[]} firstOption
 * @property {number[]} options The machines that can run each.
 * @property {Record<number, [string[], string[]]>} held Its workers and its tools.
 */

/**
 * @typedef {object} Plan
 * @property {string} name
 * @property {string} [unit]
 * @property {string} [origin]
 * @property {string} [timezone]
 * @property {number} tick
 * @property {number | null} now
 * @property {number} until
 * @property {[string, string][]} head
 * @property {string[]} colours
 * @property {string[]} machines
 * @property {{name: string, closed: Span[], pieces: Pieces}[]} people
 * @property {string[]} families
 * @property {number[]} familyOf
 * @property {Jobs} jobs
 * @property {Operations} operations
 * @property {Pieces} pieces Of those that pause.
 * @property {Pieces} setups
 * @property {Record<number, number[]>} loads For each operation that shares an oven: all lots of its load.
 * @property {Record<number, [string, number]>} changes In words, and the old start.
 * @property {number[]} calendars By machine, into `closed`, or -1.
 * @property {Span[][]} closed
 * @property {[number, number, number][]} downtime
 * @property {Span[]} folds
 * @property {number} seam What is left of a fold.
 * @property {number[]} periods Their edges.
 * @property {(number | null)[][]} shares By machine and period, in percent.
 */

export const [WAITING, RUNNING, DONE] = [0, 1, 2];

/** @type {(plan: Plan, operation: number) => Span[]} */
export const piecesOf = (plan, operation) =>
  plan.pieces[operation] ?? [[plan.operations.start[operation], plan.operations.end[operation]]];

/** @type {(plan: Plan, job: number) => number[]} */
export const stepsOf = ({ jobs }, job) =>
  Array.from({ length: jobs.first[job + 1] - jobs.first[job] }, (_, at) => jobs.first[job] + at);

/** @type {(plan: Plan, operation: number) => number[]} */
export const optionsOf = ({ operations: { options, firstOption } }, operation) =>
  options.slice(firstOption[operation], firstOption[operation + 1]);

/** @type {(plan: Plan, operation: number) => string} */
export const titleOf = ({ jobs, operations }, operation) =>
  `${jobs.name[operations.job[operation]]} · ${operations.name[operation]}`;
