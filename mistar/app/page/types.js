// What `views.py` sends.

/**
 * @typedef {{text: string, choices: {title: string, answer: object}[]}} Remark
 * @typedef {object} Column
 * @property {string} name
 * @property {string} header
 * @property {string | null} role
 * @property {string | null} unit
 * @property {boolean} is_time
 * @property {string} certainty
 * @property {string[]} samples
 * @property {string[]} values
 * @property {Record<string, string>} words
 *
 * @typedef {{label: string, kind: string, certainty: string, num_rows: number, is_used: boolean, columns: Column[]}} Table
 *
 * @typedef {object} Reading
 * @property {Remark[]} questions
 * @property {Remark[]} notices
 * @property {Table[]} tables
 * @property {Record<string, string>} options
 * @property {string | null} summary
 * @property {{unit?: string, origin?: string, timezone?: string}} clock
 * @property {string[]} machines
 * @property {Record<string, number>} workers
 * @property {string[]} products
 * @property {boolean} has_progress
 *
 * @typedef {{cost: number, objective: string, status: string, head: [string, string][], changes: string | null, words: string[], notices: string[]}} Summary
 * @typedef {{kind: string, words: string, is_planned: boolean} & Record<string, any>} Edit
 *
 * @typedef {object} Scenario
 * @property {number} id
 * @property {string} name
 * @property {number | null} run
 * @property {number | null} earlier_run
 * @property {Summary | null} summary
 * @property {Edit[]} edits
 * @property {{time: string | number, unreported: string} | null} now
 * @property {boolean} has_new_data
 * @property {boolean} is_pending
 * @property {boolean} is_published
 * @property {string | null} undo
 * @property {string | null} redo
 * @property {{label: string, created: string, run: number | null}[]} history
 *
 * @typedef {object} Run
 * @property {number} id
 * @property {number} scenario
 * @property {string} state
 * @property {number | null} seconds
 * @property {number | null} time_limit
 * @property {string | null} detail
 * @property {number} charts
 * @property {boolean} is_mending
 *
 * @typedef {object} Plant
 * @property {number} id
 * @property {string} name
 * @property {number} version
 * @property {number} upload
 * @property {Reading} reading
 * @property {{id: number, files: string[], created: string}[]} uploads
 * @property {number | null} published
 * @property {Scenario[]} scenarios
 * @property {Run[]} runs
 * @property {Run | null} last_run
 * @property {{state: string, words: string | null, is_used: boolean, seconds: number | null, time_limit: number} | null} learning
 * @property {boolean} is_compiling
 *
 * @typedef {{is_compiling: boolean, is_preparing: boolean, examples: Record<string, string>, roles: Record<string, string>, kinds: Record<string, string>}} Status
 */

export {};
