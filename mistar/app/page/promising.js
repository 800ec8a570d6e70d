// A date for an enquiry.
/** @import { Plan } from "../../plots/chart/types.js" */
/** @import { Plant, Scenario } from "./types.js" */
import { button, choice, factList, fill, labelled, make } from "../../plots/chart/dom.js";
import { Times } from "../../plots/chart/times.js";
import { say, sentence } from "./messages.js";
import { card, dropZone, field, folded, form, hint, inWords, later, row, timeField } from "./parts.js";
import { ask } from "./server.js";
import { addEdit } from "./state.js";

/** @param {Plant} plant @param {Plan} plan */
export function orderFields({ reading: { products } }, plan) {
  return [
    field("Order", "name", { required: true }),
    products.length
      ? [
          labelled("Product", choice(products, null, { name: "product" })),
          field("Quantity", "quantity", { type: "number", min: 1, required: true }),
        ]
      : labelled("Like the order", choice(plan.jobs.name, null, { name: "like" })),
    timeField("Due", "due", new Times(plan), null, false),
    field("Weight", "weight", { type: "number", min: 0, step: "any", value: 1 }),
  ];
}

/** @param {Plant} plant @param {Scenario} scenario @param {Plan} plan */
export function promiseCard(plant, scenario, plan) {
  const [times, outcome] = [new Times(plan), make("div", { id: "promise" })];

  /** @param {Promise<any>} asked @param {Record<string, any>} [order] */
  function show(asked, order) {
    const content = asked.then(({ orders: [first], words, notices }) => {
      const take = async (/** @type {number} */ end) => {
        const due = order?.due !== undefined && times.parse(order.due) > end ? order.due : times.field(end);
        if (await addEdit(scenario, { ...order, kind: "order", due }))
          say(`${order?.name} is added. Replan to fit it in.`);
      };
      const canRush = first.rush_end < first.safe_end;
      return [
        order &&
          make(
            "dl",
            { class: "facts" },
            factList([
              ["Safe date", times.when(first.safe_end)],
              ...(canRush ? [["If it goes first", times.when(first.rush_end)]] : []),
            ]),
          ),
        inWords(words),
        notices.map((/** @type {string} */ text) => hint(sentence(text))),
        order &&
          row(
            button("Take it for the safe date", () => take(first.safe_end)),
            canRush && button("Take it as a rush", () => take(first.rush_end)),
          ),
      ];
    });
    fill(outcome, later("Trying it in the plan…", content));
  }

  const fromFile = (/** @type {File[]} */ [file]) => {
    const body = new FormData();
    body.append("file", file);
    show(ask(`/runs/${scenario.run}/enquiries`, "POST", body));
  };
  return card(
    "Promise a date",
    hint("The earliest end that makes no other order late or later, and the earliest if it goes first."),
    form(
      "Find the date",
      (order) => show(ask(`/runs/${scenario.run}/promises`, "POST", [order]), order),
      orderFields(plant, plan),
    ),
    folded("Several orders, from a file", dropZone("Drop a table of new orders", fromFile, false)),
    outcome,
  );
}
