// The bar above a chart, and the legend below it.
/** @import { Chart } from "./chart.js" */
/** @import { Plan } from "./types.js" */
import { legendOf } from "./colours.js";
import { button, choice, fill, labelled, make } from "./dom.js";

/** The operations that any of their names finds, by start. @type {(plan: Plan, text: string) => number[]} */
function found(plan, text) {
  const { operations, jobs, machines, families, familyOf } = plan;
  const words = text.toLowerCase().split(/\s+/);
  const matches = [...operations.name.keys()].filter((at) => {
    const names = [jobs.name[operations.job[at]], operations.name[at], machines[operations.machine[at]]];
    const all = [...names, families[familyOf[at]], ...(operations.held[at] ?? []).flat()]
      .join(" ")
      .toLowerCase();
    return words.every((word) => all.includes(word));
  });
  return matches.sort((first, second) => operations.start[first] - operations.start[second]);
}

export class Controls {
  /** @param {Chart} chart @param {HTMLElement} bar @param {HTMLElement} legend */
  constructor(chart, bar, legend) {
    this.chart = chart;
    this.legend = legend;
    const rows = [
      ["machine", "Machines"],
      ["worker", "Workers"],
      ["order", "Orders"],
      ["load", "Load"],
    ];
    this.rows = choice(rows, chart.rows, { onchange: () => this.#apply() });
    const colourings = [
      ["lateness", "Lateness"],
      ["family", "Family"],
      ["order", "Order"],
    ];
    const hasDue = chart.plan.jobs.due.some((due) => due !== null);
    chart.colouring = hasDue ? "lateness" : "order";
    this.colouring = choice(colourings, chart.colouring, { onchange: () => this.#apply() });
    this.folding = make("input", { type: "checkbox", checked: true, onchange: () => this.#apply() });
    this.foldingLabel = make("label", { class: "check" }, this.folding, "Fold closed time");
    bar.classList.add("controls");
    legend.classList.add("legend");
    fill(
      bar,
      labelled("Rows", this.rows),
      labelled("Colour", this.colouring),
      this.foldingLabel,
      this.#search(),
      make(
        "span",
        { class: "joined" },
        button("−", () => chart.zoomBy(1 / 2), { "aria-label": "Zoom out" }),
        button("+", () => chart.zoomBy(2), { "aria-label": "Zoom in" }),
        button("Fit", () => chart.zoomBy(0)),
      ),
    );
    this.update();
    chart.paint();
  }

  /** Enter goes from one match to the next. */
  #search() {
    const { chart } = this;
    const count = make("span", { class: "hint", role: "status" });
    let place = -1;
    const field = make("input", {
      type: "search",
      placeholder: "Find…",
      "aria-label": "Find",
    });
    field.oninput = () => {
      const matches = field.value.trim() ? found(chart.plan, field.value) : undefined;
      place = -1;
      count.textContent = matches ? `${matches.length} found` : "";
      chart.choose(null, null, matches);
      if (matches?.length) chart.reveal(matches[0]);
    };
    field.onkeydown = ({ key }) => {
      const matches = key === "Enter" && field.value.trim() ? found(chart.plan, field.value) : [];
      if (!matches.length) return;
      place = (place + 1) % matches.length;
      count.textContent = `${place + 1} of ${matches.length}`;
      chart.onChoose(matches[place]);
      chart.reveal(matches[place]);
    };
    return make("span", { class: "search" }, field, count);
  }

  #apply() {
    const { chart, rows, colouring, folding } = this;
    const { now } = chart;
    Object.assign(chart, { rows: rows.value, colouring: colouring.value, isFolded: folding.checked });
    chart.show();
    chart.now = now;
    chart.paint();
    this.update();
  }

  /** After the chart has got another plan. */
  update() {
    const { plan, colouring, rows } = this.chart;
    this.rows.value = rows;
    this.rows.options[1].hidden = !plan.people.length;
    this.rows.options[3].textContent = plan.origin ? "Load per day" : "Load";
    this.colouring.options[1].hidden = !plan.families.length;
    this.foldingLabel.hidden = !plan.folds.length;
    const entries = legendOf(plan, colouring).map(([title, look]) => {
      const sign = make("i", { class: look.startsWith("#") ? null : look });
      if (look.startsWith("#")) sign.style.background = look;
      return make("span", {}, sign, title);
    });
    fill(
      this.legend,
      rows === "load"
        ? "Work as a share of each machine's open time. A dark edge marks 95% and more."
        : entries,
    );
  }
}
