// The list of orders, which sorts by any column and grows as it is scrolled.
/** @import { Plan } from "./types.js" */
/** @import { Times } from "./times.js" */
import { button, fill, make } from "./dom.js";

/** @typedef {{title: string, key: (job: number) => number | string | null, shown: (job: number) => string}} Column */

const AT_ONCE = 100;
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

/** @type {(plan: Plan, times: Times) => Column[]} */
export function orderColumns({ jobs }, times) {
  /** @type {Column[]} */
  const columns = [
    { title: "Order", key: (job) => jobs.name[job], shown: (job) => jobs.name[job] },
    {
      title: "Due",
      key: (job) => jobs.due[job],
      shown: (job) => (jobs.due[job] === null ? "" : times.due(jobs.due[job])),
    },
    { title: "Ends", key: (job) => jobs.end[job], shown: (job) => times.when(jobs.end[job]) },
    {
      title: "Late by",
      key: (job) => -jobs.late[job],
      shown: (job) => (jobs.late[job] ? times.howLong(jobs.late[job]) : ""),
    },
  ];
  return jobs.due.some((due) => due !== null) ? columns : [columns[0], columns[2]];
}

/** @param {Plan} plan @param {Column[]} columns @param {(job: number) => void} onChoose */
export function orderList({ jobs }, columns, onChoose) {
  const [head, body] = [make("tr"), make("tbody")];
  /** @type {number[]} */
  let sorted = [];
  const more = button("Show more", () => grow(), { class: "more" });
  new IntersectionObserver(([{ isIntersecting }]) => isIntersecting && grow()).observe(more);

  function grow() {
    for (const job of sorted.slice(body.rows.length, body.rows.length + AT_ONCE)) {
      const [name, ...cells] = columns.map(({ shown }) => shown(job));
      const link = make("button", { type: "button", class: "link" }, name);
      const attributes = { class: jobs.late[job] ? "overdue" : null, onclick: () => onChoose(job) };
      body.append(
        make(
          "tr",
          attributes,
          [link, ...cells].map((cell) => make("td", {}, cell)),
        ),
      );
    }
    more.hidden = body.rows.length >= sorted.length;
  }

  /** @param {Column} column @param {number} sign */
  function sort(column, sign) {
    sorted = [...jobs.name.keys()].sort((first, second) => {
      const [one, other] = [first, second].map((job) => column.key(job) ?? Number.MAX_VALUE);
      const order = typeof one === "string" ? byName(one, String(other)) : one - Number(other);
      return sign * order || jobs.end[first] - jobs.end[second];
    });
    const hadFocus = head.contains(document.activeElement);
    const cells = columns.map((each) => {
      const way = each === column && (sign > 0 !== (each.title === "Late by") ? "ascending" : "descending");
      return make(
        "th",
        { scope: "col", "aria-sort": way },
        button(each.title, () => sort(each, each === column ? -sign : 1)),
      );
    });
    fill(head, cells);
    if (hadFocus) cells[columns.indexOf(column)].querySelector("button")?.focus();
    body.replaceChildren();
    grow();
  }

  sort(columns.find(({ title }) => title === "Late by") ?? columns[1], 1);
  return [make("table", { class: "list orders" }, make("thead", {}, head), body), more];
}
