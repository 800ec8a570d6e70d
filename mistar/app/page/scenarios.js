// What if: copies of the plan, what is added to them, and two of them side by side.
/** @import { Plan } from "../../plots/chart/types.js" */
/** @import { Plant, Scenario } from "./types.js" */
import { Chart } from "../../plots/chart/chart.js";
import { button, choice, labelled, make, scrolling, table } from "../../plots/chart/dom.js";
import { Times } from "../../plots/chart/times.js";
import { shiftedOrders } from "./changes.js";
import { startRun } from "./header.js";
import { card, field, folded, form, hint, later, row } from "./parts.js";
import { orderFields } from "./promising.js";
import { editList, machinesOf, spanFields } from "./reporting.js";
import { chartOf } from "./server.js";
import { addEdit, go, linkTo, write } from "./state.js";

/** @param {Plant} plant @param {Scenario} shown */
export function scenarioTable(plant, shown) {
  const { scenarios, runs } = plant;
  const titles = [
    ...new Set(scenarios.flatMap(({ summary }) => summary?.head.map(([title]) => title) ?? [])),
  ];
  const rows = scenarios.map((each) => {
    const isPlanning = runs.some(({ scenario }) => scenario === each.id);
    const mark = isPlanning
      ? "planning…"
      : each.is_pending
        ? "to be planned"
        : each.is_published && each === scenarios[0] && "published";
    const link = make(
      "a",
      { href: linkTo({ scenario: each.id }), "aria-current": each.id === shown.id && "true" },
      each.name,
    );
    const head = new Map(each.summary?.head);
    return [
      [
        link,
        " ",
        mark && make("span", { class: `badge ${mark === "published" ? "given" : "a-guess"}` }, mark),
      ],
      ...titles.map((title) => head.get(title) ?? "–"),
    ];
  });
  const copy = async (/** @type {object} */ values) => {
    const made = await write(`/scenarios/${shown.id}/copies`, values);
    if (made) go({ scenario: made.id });
  };
  return card(
    "What if?",
    scrolling("Scenarios", table(["Scenario", ...titles], rows, { id: "scenarios" })),
    form(
      "Copy as a scenario",
      copy,
      field(`A name for a copy of “${shown.name}”`, "name", {
        required: true,
        value: `Scenario ${scenarios.length}`,
      }),
    ),
  );
}

/** @param {Plant} plant @param {Scenario} scenario @param {Plan} plan */
export function additions(plant, scenario, plan) {
  const times = new Times(plan);
  const isMain = scenario.id === plant.scenarios[0].id;
  const adding = (/** @type {string} */ kind) => (/** @type {object} */ values) =>
    addEdit(scenario, { kind, ...values });
  const machines = machinesOf(plant, scenario);
  const owners = [
    ...machines.map((name) => [`machine ${name}`, name]),
    ...Object.keys(plant.reading.workers).map((name) => [`worker ${name}`, `${name} (worker)`]),
  ];
  const shift = (/** @type {Record<string, any>} */ { owner, ...values }) =>
    adding("shift")({ ...values, of: owner.split(" ")[0], name: owner.slice(owner.indexOf(" ") + 1) });
  const path = `/scenarios/${scenario.id}`;
  const isBusy = plant.runs.length > 0;
  return card(
    `Add to “${scenario.name}”`,
    isMain && hint("This is the plant's own plan. To try something out, copy it first."),
    folded(
      "A shift",
      form(
        "Add the shift",
        shift,
        labelled("For", choice(owners, null, { name: "owner" })),
        spanFields(times, plan.now ?? 0),
        Boolean(times.unit) &&
          field("On so many days in a row", "days", { type: "number", min: 1, value: 1 }),
      ),
    ),
    folded(
      "A machine",
      form(
        "Add the machine",
        adding("machine"),
        field("Its name", "name", { required: true }),
        labelled("Like", choice(machines, null, { name: "like" })),
      ),
    ),
    folded("An order", form("Add the order", adding("order"), orderFields(plant, plan))),
    editList(scenario),
    row(
      button(isMain ? "Replan with these" : "Plan this scenario", () => startRun(plant, scenario), {
        class: scenario.is_pending ? "primary" : null,
        disabled: isBusy,
      }),
      !isMain && [
        button(
          "Publish it as the plan",
          async () => (await write(`${path}/publish`)) && go({ scenario: null }),
          {
            disabled: isBusy || scenario.is_pending,
          },
        ),
        button("Delete it", () => confirm(`Delete ${scenario.name}?`) && write(path, undefined, "DELETE"), {
          disabled: isBusy,
        }),
      ],
    ),
  );
}

/** Both on one axis of time, which scroll together. @param {Scenario} first @param {Scenario} second */
export function sideBySide(first, second) {
  const [old, run] = [first.run, second.run];
  if (!old || !run || old === run) return null;
  const content = Promise.all([chartOf(old), chartOf(run)]).then((plans) => {
    const until = Math.max(...plans.map((plan) => plan.until));
    const isAlike = plans[0].origin === plans[1].origin;
    const folds = plans[0].folds.flatMap(([start, end]) =>
      plans[1].folds
        .filter(([from, to]) => Math.min(to, end) - Math.max(from, start) > 2 * plans[0].seam)
        .map(([from, to]) => [Math.max(from, start), Math.min(to, end)]),
    );
    const charts = plans.map(
      (plan) =>
        new Chart(
          make("div"),
          isAlike ? /** @type {Plan} */ ({ ...plan, until, folds, seam: plans[0].seam }) : plan,
        ),
    );
    const figures = charts.map((chart, at) => {
      const other = charts[1 - at];
      chart.scroller.addEventListener("scroll", () =>
        other.scroller.scrollTo(chart.left, chart.scroller.scrollTop),
      );
      chart.onChoose = (operation) => {
        const name = operation === null ? null : chart.plan.jobs.name[chart.plan.operations.job[operation]];
        for (const each of charts)
          each.choose(
            name !== null && each.plan.jobs.name.includes(name) ? each.plan.jobs.name.indexOf(name) : null,
          );
      };
      return make("div", {}, make("h3", {}, [first, second][at].name), chart.host);
    });
    const zoom = (/** @type {number} */ factor) => () => charts.map((chart) => chart.zoomBy(factor));
    return make(
      "div",
      { class: "stack" },
      make(
        "span",
        { class: "joined" },
        button("−", zoom(0.5), { "aria-label": "Zoom out" }),
        button("+", zoom(2), { "aria-label": "Zoom in" }),
        button("Fit", zoom(0)),
      ),
      make("div", { class: "pair" }, figures),
      make("h3", {}, `Orders in “${second.name}”, against “${first.name}”`),
      scrolling("Orders that move", shiftedOrders(run, old, charts[1].times)),
    );
  });
  return card("Side by side", later("Loading…", content));
}
