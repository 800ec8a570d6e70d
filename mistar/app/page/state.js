// What the page shows, and how it keeps up with the server.
/** @import { Plan } from "../../plots/chart/types.js" */
/** @import { Plant, Scenario, Status } from "./types.js" */
import { say } from "./messages.js";
import { ask, chartOf, Refusal } from "./server.js";

export const state = {
  /** @type {Status | null} */ status: null,
  /** @type {Plant | null} */ plant: null,
  /** That of the scenario, or the best so far of its run. @type {Plan | null} */ chart: null,
  /** Why the server cannot be reached. */ trouble: "",
  render: () => {},
};
let [numWrites, numLooks, chartKey, timer] = [0, 0, "", 0];

/** The address is like #/3/plan/7: a plant, a tab and a scenario. */
export function place() {
  const [, plant, tab, scenario] = location.hash.split("/");
  return { plant: Number(plant) || null, tab: tab || "plan", scenario: Number(scenario) || null };
}

/** @param {Partial<ReturnType<typeof place>>} change */
export function linkTo(change) {
  const { plant, tab, scenario } = { ...place(), ...change };
  return `#/${plant}/${tab}${scenario ? `/${scenario}` : ""}`;
}

/** @param {Partial<ReturnType<typeof place>>} change */
export function go(change) {
  location.hash = linkTo(change);
}

/** @param {Plant} plant */
export const scenarioOf = (plant) =>
  plant.scenarios.find(({ id }) => id === place().scenario) ?? plant.scenarios[0];

/** @param {Plant} plant */
export const runOf = (plant) => plant.runs.find(({ scenario }) => scenario === scenarioOf(plant).id);

/** A later look wins over an earlier one that is slower. */
export async function refresh() {
  const [look, id] = [++numLooks, place().plant];
  clearTimeout(timer);
  try {
    const status = id && state.status && !state.status.is_preparing ? state.status : await ask("/status");
    /** @type {Plant | null} */
    const plant = id ? await ask(`/plants/${id}`) : null;
    const [run, shown] = plant ? [runOf(plant), scenarioOf(plant).run] : [];
    const key = run?.charts && !run.is_mending ? `${run.id} ${run.charts}` : `${shown}`;
    let { chart } = state;
    if (key.includes(" ") && key !== chartKey) chart = await ask(`/runs/${run?.id}/chart`);
    else if (key !== chartKey) chart = shown ? await chartOf(shown) : null;
    if (look !== numLooks) return;
    if (plant && plant.id === state.plant?.id && plant.version > state.plant.version && !numWrites) {
      say("This plant was changed in another tab. It is shown as it stands now.");
    }
    chartKey = key;
    Object.assign(state, { status, plant, chart, trouble: "" });
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (look !== numLooks) return;
    if (error.status === 404) {
      say("That plant is no longer there.");
      location.hash = "#/";
    } else if (error.status !== 409) state.trouble = error.message;
  }
  state.render();
  const isBusy = state.plant?.runs.length && !state.trouble;
  timer = setTimeout(() => document.hidden || refresh(), isBusy ? 200 : 2000);
}

/** Gives undefined if it was refused, and says why.
 * @type {<Value>(work: () => Promise<Value>) => Promise<Value | undefined>} */
export async function trying(work) {
  document.body.classList.add("busy");
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    say(error.message, true);
    return undefined;
  } finally {
    document.body.classList.remove("busy");
  }
}

/** Meanwhile, a new version of the plant is this tab's own doing. @param {() => Promise<unknown>} work */
export async function writing(work) {
  numWrites++;
  await work();
  numWrites--;
}

/** @type {Promise<unknown>} */
let lastWrite = Promise.resolve();

/** A change to the plant, based on what this tab has seen. They go one after another.
 * @type {(path: string, body?: object, method?: string) => Promise<any>} */
export function write(path, body, method = "POST") {
  numWrites++;
  lastWrite = lastWrite.then(async () => {
    say("");
    const answer = await trying(() => ask(`${path}?version=${state.plant?.version}`, method, body));
    for (let seen = -1; seen !== numLooks; ) {
      const looking = refresh();
      seen = numLooks;
      await looking;
    }
    numWrites--;
    return answer === undefined ? undefined : (answer ?? true);
  });
  return lastWrite;
}

/** @type {(scenario: Scenario, edit: object) => Promise<any>} */
export const addEdit = (scenario, edit) => write(`/scenarios/${scenario.id}/edits`, edit);
