// The data of a plant: its questions first, then the ledger, its exports and learning.
/** @import { Plant, Status } from "./types.js" */
import { button, choice, labelled, make, meter } from "../../plots/chart/dom.js";
import { answer, remarkItem, tableCard } from "./ledger.js";
import { say } from "./messages.js";
import { card, draw, field, folded, form, hint, inWords, row, stamp } from "./parts.js";
import { ask, download } from "./server.js";
import { refresh, state, trying, write, writing } from "./state.js";
import { SETTINGS, settingFields, uploader } from "./uploading.js";

const [ledger, exports, learning] = [
  make("div", { class: "stack" }),
  make("div", { class: "stack" }),
  make("div"),
];

/** @param {HTMLElement} host @param {Plant} plant @param {Status} status */
export function drawData(host, plant, status) {
  draw(host, null, () =>
    make("div", { class: "columns" }, ledger, make("div", { class: "stack" }, exports, learning)),
  );
  draw(ledger, [plant.id, plant.reading], () => ledgerOf(plant, status));
  draw(exports, [plant.id, plant.name, plant.upload, plant.uploads, plant.reading.options], () =>
    exportsOf(plant),
  );
  draw(learning, [plant.id, plant.learning, plant.uploads.length], () => learningOf(plant));
}

/** @param {Plant} plant @param {Status} status */
function ledgerOf(plant, status) {
  const { questions, notices, tables, summary } = plant.reading;
  const list = (/** @type {typeof notices} */ remarks) =>
    make(
      "ul",
      { class: "remarks" },
      remarks.map((each) => remarkItem(plant, each)),
    );
  const title =
    questions.length > 1
      ? `${questions.length} questions before it can plan`
      : "A question before it can plan";
  return [
    questions.length
      ? make("section", { class: "card asking" }, make("h2", {}, title), list(questions))
      : make("section", { class: "card ready" }, make("h2", {}, "Ready to plan"), make("p", {}, summary)),
    notices.length > 0 && card("Worth a look", list(notices)),
    tables.map((each) => tableCard(plant, status, each)),
  ];
}

/** @param {Plant} plant */
function exportsOf(plant) {
  const path = `/plants/${plant.id}`;
  const items = plant.uploads
    .toReversed()
    .map(({ id, files, created }) =>
      make(
        "li",
        {},
        row(
          files.map((name, at) =>
            button(name, () => trying(() => download(`/uploads/${id}/files/${at}`)), { class: "link" }),
          ),
        ),
        make("span", { class: "hint" }, stamp(created), " "),
        id === plant.upload
          ? make("span", { class: "badge given" }, "in use")
          : button("Use this again", () => write(`/uploads/${id}/use`), { class: "link" }),
      ),
    );
  const blank = Object.fromEntries(Object.keys(SETTINGS).map((name) => [name, ""]));
  const remove = async () => {
    if (!confirm(`Delete ${plant.name}, with all its exports and plans?`)) return;
    if ((await trying(() => ask(`${path}?version=${state.plant?.version}`, "DELETE"))) === null)
      location.hash = "#/";
  };
  const done = () => writing(refresh).then(() => say("The new export is in use, with your earlier answers."));
  return [
    card(
      "The next export",
      uploader("Drop today's export", () => `${path}/uploads?version=${state.plant?.version}`, done),
      hint("It replaces the data, and keeps your answers, pins and plans."),
      make("ul", { class: "remarks uploads" }, items),
    ),
    card(
      "Settings",
      folded(
        "How to read the files",
        form(
          "Apply",
          (values) => answer(plant, { options: { ...blank, ...values } }),
          settingFields(plant.reading.options),
        ),
      ),
      folded(
        "This plant",
        form(
          "Rename",
          (values) => write(path, values, "PATCH"),
          field("Name", "name", { value: plant.name, required: true }),
        ),
        row(
          button("Download the answers", () => trying(() => download(`${path}/mistar.toml`))),
          button(
            "Forget the answers",
            () => confirm("Forget all answers?") && answer(plant, { forget: true }),
          ),
          button("Delete the plant", remove),
        ),
      ),
    ),
  ];
}

/** @param {Plant} plant */
function learningOf({ id, learning, uploads }) {
  const path = `/plants/${id}/learning`;
  if (learning?.state === "running") {
    const stop = button("Stop, and keep what is learned", () => trying(() => ask(`${path}/stop`, "POST")));
    return card(
      "Learning this plant",
      meter((learning.seconds ?? 0) / (learning.time_limit + 15)),
      hint("You can go on planning meanwhile."),
      stop,
    );
  }
  const limits = [
    ["15", "15 seconds, to try it"],
    ["60", "1 minute"],
    ["300", "5 minutes"],
    ["1200", "20 minutes"],
  ];
  const source = uploads.length > 1 ? `its ${uploads.length} exports` : "its export";
  return card(
    "Learn this plant",
    hint(`The solver trains on ${source}, for better first plans, and checks what that gains.`),
    learning?.words && inWords(learning.words),
    learning?.is_used &&
      make("p", {}, make("span", { class: "badge given" }, "in use"), " Plans use what was learned."),
    form(
      "Learn",
      ({ limit }) => write(path, { time_limit: Number(limit) }),
      labelled("For", choice(limits, "300", { name: "limit" })),
    ),
  );
}
