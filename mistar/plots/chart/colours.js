// Colour is never the only sign: late work is also underlined, and finished work has no outline.
/** @import { Plan } from "./types.js" */
import { DONE } from "./types.js";

export const INK = "#1c2330";
export const PAINT = {
  onTime: "#8db8e4",
  late: "#f0996b",
  overdue: "#8c1d18",
  done: "#d3d8df",
  closed: "#eef0f4",
  fold: "#dde1e8",
  setup: "#566070",
  down: "#8c1d18",
  changed: "#ffd23f",
  accent: "#1d5bbf",
};
const MOST_NAMED = 12;

/** @type {(plan: Plan, colouring: string) => (operation: number) => string} */
export function colourOf({ operations, jobs, colours, familyOf, families }, colouring) {
  return (operation) => {
    const [job, family] = [operations.job[operation], familyOf[operation]];
    if (operations.state[operation] === DONE) return PAINT.done;
    if (colouring === "order") return colours[job % colours.length];
    if (colouring === "family") return family < families.length ? colours[family % colours.length] : "#fff";
    return jobs.late[job] ? PAINT.late : PAINT.onTime;
  };
}

/** Each a title, and a colour or the class of a sign. @type {(plan: Plan, colouring: string) => string[][]} */
export function legendOf(plan, colouring) {
  const { jobs, operations } = plan;
  const [isLate, hasDue] = [jobs.late.some(Boolean), jobs.due.some((due) => due !== null)];
  const names = { family: plan.families, order: jobs.name }[colouring];
  const entries = [
    ...(names && names.length <= MOST_NAMED ? names : []).map((name, at) => [name, plan.colours[at]]),
    !names && hasDue && ["on time", PAINT.onTime],
    !names && isLate && ["late order", PAINT.late],
    isLate && ["past due", "overdue"],
    operations.state.includes(DONE) && ["done", PAINT.done],
    Object.keys(plan.setups).length > 0 && ["changeover", "setup"],
    plan.closed.length > 0 && ["closed", PAINT.fold],
    plan.downtime.length > 0 && ["down", "down"],
    operations.pinned.length > 0 && ["pinned", "pin"],
    Object.keys(plan.changes).length > 0 && ["changed", "changed"],
  ];
  return entries.filter((each) => each !== false);
}
