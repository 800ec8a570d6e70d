// The tabs, the one button, and the banners under them.
/** @import { Plant } from "./types.js" */
import { button, byId, choice, labelled, make, meter } from "../../plots/chart/dom.js";
import { sentence } from "./messages.js";
import { draw, field } from "./parts.js";
import { ask, download } from "./server.js";
import { go, linkTo, place, refresh, runOf, scenarioOf, state, trying, write } from "./state.js";

const TABS = { data: "Data", plan: "Plan", ask: "Ask", handout: "Hand out" };
const LIMITS = [
  ["2", "2 seconds"],
  ["10", "10 seconds"],
  ["60", "1 minute"],
  ["600", "10 minutes"],
];
const GOALS = [
  ["", "As usual"],
  ["tardiness", "Least lateness"],
  ["late-jobs", "Fewest late orders"],
  ["flow-time", "Shortest lead times"],
  ["makespan", "Earliest end"],
];
const CALM = [
  ["", "Where they pay"],
  ["1e19", "As few as possible"],
  ["afresh", "Any: plan afresh"],
];

const options = make(
  "form",
  { onsubmit: () => false },
  labelled("Search for", choice(LIMITS, localStorage.getItem("limit") ?? "10", { name: "limit" })),
  labelled("Goal", choice(GOALS, "", { name: "objective" })),
  labelled("Changes in a replan", choice(CALM, "", { name: "calm" })),
  field("Freeze the next", "freeze", { placeholder: "such as 8h", pattern: "\\s*\\d.*" }),
);
const menu = make("details", { class: "menu" }, make("summary", {}, "Options"), options);
document.addEventListener(
  "pointerdown",
  ({ target }) => menu.contains(/** @type {Node} */ (target)) || menu.removeAttribute("open"),
);
const [buttons, gauge] = [make("span", { class: "row" }), make("span", { class: "gauge" })];

/** @param {Plant} plant */
export function startRun(plant, scenario = scenarioOf(plant)) {
  if (!options.checkValidity()) {
    menu.open = true;
    options.reportValidity();
    return undefined;
  }
  const { limit, objective, calm, freeze } = Object.fromEntries(new FormData(options));
  const replan = Boolean(scenario.run) && calm !== "afresh";
  const near = replan ? { change_cost: calm ? Number(calm) : null, freeze: freeze || null } : {};
  localStorage.setItem("limit", String(limit));
  menu.removeAttribute("open");
  return write(`/scenarios/${scenario.id}/runs`, {
    time_limit: Number(limit),
    objective: objective || null,
    replan,
    ...near,
  });
}

/** @param {Plant} plant */
function actions(plant) {
  const [scenario, run] = [scenarioOf(plant), runOf(plant)];
  const names = plant.scenarios.map(({ id, name }) => [String(id), name]);
  const scenarios = choice(names, String(scenario.id), { "aria-label": "Scenario" });
  scenarios.onchange = () => go({ scenario: Number(scenarios.value) });
  const start = async () => (await startRun(plant)) && place().tab !== "ask" && go({ tab: "plan" });
  const stop = () => trying(() => ask(`/runs/${run?.id}/stop`, "POST")).then(refresh);
  const save = () => trying(() => download(`/runs/${scenario.run}/plan.xlsx`));
  return [
    names.length > 1 && scenarios,
    Boolean(scenario.run) &&
      button("Download", save, { disabled: Boolean(run), title: "The plan as a workbook" }),
    run && !run.is_mending
      ? button("Stop", stop, { class: "primary", name: "run", title: "It keeps the best plan so far" })
      : button(scenario.run ? "Replan" : "Plan", start, {
          class: "primary",
          name: "run",
          disabled: plant.reading.questions.length > 0 || Boolean(run),
        }),
  ];
}

/** Each a kind and a text. @param {Plant | null} plant */
function banners(plant) {
  if (state.trouble) return [["error", state.trouble]];
  const found = [];
  if (plant ? plant.is_compiling : state.status?.is_compiling) {
    found.push([
      "",
      "The solver is being compiled for this computer. That happens once, and takes up to a minute.",
    ]);
  }
  if (!plant) return found;
  const [scenario, run, last] = [scenarioOf(plant), runOf(plant), plant.last_run];
  if (run?.detail) found.push(["error", run.detail]);
  if (last?.state === "failed" && !last.is_mending && last.scenario === scenario.id) {
    found.push(["error", `The last run failed. ${sentence(last.detail ?? "")}`]);
  }
  if (place().tab === "data") return found;
  if (scenario !== plant.scenarios[0] && place().tab !== "ask")
    found.push(["", `This is the scenario “${scenario.name}”, and not the plant's plan.`]);
  if (plant.reading.questions.length)
    found.push(["warning", "The data has open questions. Answer them under Data."]);
  else if (scenario.is_pending && !run) {
    const what = scenario.has_new_data
      ? "the latest data. Check the time under Report, then"
      : "your latest edits.";
    found.push([
      "warning",
      `This plan does not yet hold ${what} ${scenario.has_new_data ? "press" : "Press"} Replan.`,
    ]);
  }
  return found;
}

/** @param {Plant | null} plant */
export function drawHeader(plant) {
  const run = plant && runOf(plant);
  document.title = plant ? `${plant.name} – mistar` : "mistar";
  byId("title").textContent = plant?.name ?? "mistar";
  const count = plant?.reading.questions.length;
  draw(byId("tabs"), [place(), Boolean(plant), count], () =>
    Object.entries(plant ? TABS : {}).map(([tab, title]) =>
      make(
        "a",
        {
          href: linkTo({ tab }),
          "aria-current": tab === place().tab && "page",
          // Another scenario may have been chosen since this was drawn.
          onclick: (/** @type {any} */ event) => event.currentTarget.setAttribute("href", linkTo({ tab })),
        },
        title,
        tab === "data" && Boolean(count) && make("span", { class: "count" }, count),
      ),
    ),
  );
  draw(byId("actions"), Boolean(plant), () => plant && [gauge, menu, buttons]);
  const scenario = plant && scenarioOf(plant);
  draw(
    buttons,
    [plant?.scenarios.map(({ id }) => id), scenario?.id, scenario?.run, run?.id, count],
    () => plant && actions(plant),
  );
  draw(gauge, run, () => {
    if (!run) return null;
    const isSearching = run.seconds !== null && run.time_limit;
    const words =
      run.state === "queued"
        ? "Waiting for the solver…"
        : run.is_mending
          ? "Mending…"
          : isSearching
            ? "Improving…"
            : "Starting…";
    return [
      make("span", { class: "hint" }, words),
      meter(isSearching ? (run.seconds ?? 0) / (run.time_limit ?? 1) : 0),
    ];
  });
  const shown = banners(plant);
  draw(byId("banners"), shown, () =>
    shown.map(([kind, text]) => make("p", { class: `banner ${kind}` }, text)),
  );
}
