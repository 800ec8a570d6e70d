// Which screen is shown.
/** @import { Plan } from "../../plots/chart/types.js" */
/** @import { Plant } from "./types.js" */
import { byId, make } from "../../plots/chart/dom.js";
import { Times } from "../../plots/chart/times.js";
import { drawData } from "./data.js";
import { handoutScreen } from "./handout.js";
import { drawHeader } from "./header.js";
import { homeScreen } from "./home.js";
import { card, draw, hint } from "./parts.js";
import { drawPlan } from "./plan.js";
import { promiseCard } from "./promising.js";
import { editList, nowForm } from "./reporting.js";
import { additions, scenarioTable, sideBySide } from "./scenarios.js";
import { place, refresh, runOf, scenarioOf, state } from "./state.js";

const SCREENS = ["home", "data", "plan", "unplanned", "ask", "handout"];
const [scenarios, added, promise, pair] = [make("div"), make("div"), make("div"), make("div")];
let numVisits = 0;

/** @param {Plant} plant @param {Plan} plan */
function drawAsk(plant, plan) {
  const [scenario, [main, ...others]] = [scenarioOf(plant), plant.scenarios];
  const other = scenario === main ? others.at(-1) : scenario;
  const running = plant.runs.map(({ id }) => id);
  draw(byId("ask"), null, () => [scenarios, make("div", { class: "pair" }, added, promise), pair]);
  draw(scenarios, [plant.scenarios, scenario.id, running], () => scenarioTable(plant, scenario));
  draw(added, [scenario, running], () => additions(plant, scenario, plan));
  draw(promise, [scenario.id, scenario.run], () => promiseCard(plant, scenario, plan));
  draw(pair, [main.run, other?.run, other?.id], () => other && sideBySide(main, other));
}

/** @param {Plant} plant */
function unplanned(plant) {
  const [scenario, { has_progress, clock }] = [scenarioOf(plant), plant.reading];
  if (runOf(plant))
    return card("Planning…", hint("The chart appears with the first plan, and improves while you watch."));
  const times = new Times(clock);
  return card(
    "No plan yet",
    hint(
      has_progress
        ? "The data reports work that has begun. Say what time it is, then press Plan."
        : "Press Plan. Stop keeps the best plan so far.",
    ),
    has_progress && nowForm(plant, scenario, times, scenario.now ? times.parse(scenario.now.time) : 0),
    editList(scenario),
  );
}

state.render = () => {
  const { plant, chart, status } = state;
  const tab = SCREENS.includes(place().tab) ? place().tab : "plan";
  const isPlanned = chart && plant && (tab === "plan" || scenarioOf(plant).run);
  const screen = !plant ? "home" : tab === "data" || isPlanned ? tab : "unplanned";
  for (const each of SCREENS) byId(each).hidden = each !== screen;
  document.body.dataset.run = plant && !runOf(plant) ? String(scenarioOf(plant).run) : "";
  drawHeader(plant);
  if (!status) return;
  if (!plant) return draw(byId("home"), numVisits, () => homeScreen(status));
  const scenario = scenarioOf(plant);
  if (screen === "data") drawData(byId("data"), plant, status);
  else if (screen === "unplanned" || !chart)
    draw(byId("unplanned"), [scenario, plant.upload, plant.runs.length], () => unplanned(plant));
  else if (screen === "plan") drawPlan(plant, chart);
  else if (screen === "ask") drawAsk(plant, chart);
  else if (!runOf(plant)?.charts)
    draw(byId("handout"), [scenario.run, scenario.is_published, plant.name], () =>
      handoutScreen(plant, scenario, chart),
    );
};

// The token has become a cookie, and must not stay in the address or in a bookmark.
history.replaceState(null, "", `/${location.hash}`);
addEventListener("hashchange", () => {
  numVisits++;
  refresh();
});
document.addEventListener("visibilitychange", () => document.hidden || refresh());
// A file that misses its zone would replace the page.
for (const kind of ["dragover", "drop"]) addEventListener(kind, (event) => event.preventDefault());
refresh();
