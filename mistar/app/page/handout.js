// The plan's files, and work lists for paper and phones.
/** @import { Plan } from "../../plots/chart/types.js" */
/** @import { Plant, Scenario } from "./types.js" */
import { button, choice, fill, labelled, make, table } from "../../plots/chart/dom.js";
import { lanesOf } from "../../plots/chart/lanes.js";
import { Times } from "../../plots/chart/times.js";
import { DONE, RUNNING } from "../../plots/chart/types.js";
import { card, hint, row } from "./parts.js";
import { download } from "./server.js";
import { trying } from "./state.js";

const FILES = {
  "plan.xlsx": "Workbook",
  "plan.html": "Report",
  "plan.pdf": "PDF",
  "plan.png": "PNG",
  "plan.svg": "SVG",
  "plan.csv": "CSV",
  "plan.json": "JSON",
  "shop.json": "The shop, as JSON",
};

/** @param {Plan} plan @param {string} kind @param {string} who @param {number} days */
function workLists(plan, kind, who, days) {
  const { operations, jobs } = plan;
  const times = new Times(plan);
  const waiting = operations.start.filter((_, at) => operations.state[at] !== DONE);
  const first = Math.max(
    waiting.reduce((least, time) => Math.min(least, time), plan.until),
    plan.now ?? 0,
  );
  const until = times.isDated
    ? times.timeOf((Math.floor(times.momentOf(first) / 864e5) + days) * 864e5)
    : Number.POSITIVE_INFINITY;
  const lanes = lanesOf(plan, kind).filter(({ name }) => !who || name === who);
  return lanes.map(({ name, bars }) => {
    const rows = bars
      .flatMap((bar) => bar.lots.map((operation) => ({ ...bar, operation })))
      .filter(({ operation, start }) => operations.state[operation] !== DONE && !(start >= until))
      .map(({ operation: at, start, pieces }) => {
        const [workers = [], tools = []] = operations.held[at] ?? [];
        const [job, end] = [operations.job[at], pieces[pieces.length - 1][1]];
        const due = jobs.due[job];
        const notes = [
          kind === "worker" ? `on ${plan.machines[operations.machine[at]]}` : workers.join(", "),
          tools.join(", "),
          plan.loads[at] && `one load of ${plan.loads[at].length}`,
          plan.setups[at] && "changeover first",
          operations.state[at] === RUNNING && "running",
          plan.changes[at] && `changed: ${plan.changes[at][0]}`,
          due !== null && `due ${times.due(due)}${jobs.late[job] ? ", late" : ""}`,
        ];
        const isSameDay = times.isDated && times.day(start) === times.day(end);
        return [
          [
            times.when(start),
            make("span", { class: "hint" }, ` to ${isSameDay ? times.hour(end) : times.when(end)}`),
          ],
          [make("strong", {}, jobs.name[job]), " ", operations.name[at]],
          notes.filter(Boolean).join(" · "),
          make("span", { class: "tick" }),
        ];
      });
    const heading = make("h2", {}, name, " ", make("span", { class: "hint" }, plan.name));
    return make(
      "section",
      { class: rows.length ? "card worklist" : "card worklist idle" },
      heading,
      rows.length ? table(["When", "What", "Notes", "Done"], rows) : hint("No work in this time."),
    );
  });
}

/** @param {Plant} plant @param {Scenario} scenario @param {Plan} plan */
export function handoutScreen(plant, scenario, plan) {
  const lists = make("div", { class: "stack" });
  const whom = [
    ["machine ", "Every machine"],
    ...(plan.people.length ? [["worker ", "Every worker"]] : []),
    ...plan.machines.map((name) => [`machine ${name}`, name]),
    ...plan.people.map(({ name }) => [`worker ${name}`, `${name} (worker)`]),
  ];
  const who = choice(whom, localStorage.getItem(`list ${plant.id}`), { onchange: show });
  const days = choice(
    [
      ["1", "One day"],
      ["3", "Three days"],
      ["7", "A week"],
      ["9999", "The whole plan"],
    ],
    "3",
    { onchange: show },
  );
  function show() {
    const [kind] = who.value.split(" ");
    localStorage.setItem(`list ${plant.id}`, who.value);
    fill(
      lists,
      workLists({ ...plan, name: plant.name }, kind, who.value.slice(kind.length + 1), Number(days.value)),
    );
  }
  show();
  const files = Object.entries(FILES).map(([name, title]) =>
    button(title, () => trying(() => download(`/runs/${scenario.run}/${name}`))),
  );
  return [
    make(
      "div",
      { class: "stack unprinted" },
      card("Files", !scenario.is_published && hint("This plan is a draft: it is not published."), row(files)),
      card(
        "Work lists",
        make(
          "div",
          { class: "controls" },
          labelled("For", who),
          Boolean(plan.origin) && labelled("Covering", days),
          button("Print", () => print()),
        ),
      ),
    ),
    lists,
  ];
}
