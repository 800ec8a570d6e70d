// The first screen: the plants, a place for files, and the examples.
/** @import { Status } from "./types.js" */
import { button, make } from "../../plots/chart/dom.js";
import { card, hint, later, row } from "./parts.js";
import { ask } from "./server.js";
import { go, trying } from "./state.js";
import { uploader } from "./uploading.js";

/** @param {number} plant */
const open = (plant) => go({ plant, tab: "data", scenario: null });

/** @param {Status} status */
export function homeScreen({ examples }) {
  const plants = ask("/plants").then((/** @type {{id: number, name: string}[]} */ found) => {
    const links = found.map(({ id, name }) => make("li", {}, make("a", { href: `#/${id}/plan` }, name)));
    return links.length > 0 && card("Your plants", make("ul", { class: "plants" }, links));
  });
  const buttons = Object.entries(examples).map(([name, title], at) =>
    button(
      at ? title : "Open the example",
      () => trying(async () => open((await ask(`/examples/${name}`, "POST")).id)),
      {
        class: at ? null : "primary",
      },
    ),
  );
  return [
    make(
      "div",
      { class: "welcome" },
      make("h2", {}, "From your export to a plan, in seconds"),
      make("p", {}, "Your data stays on this computer."),
    ),
    later("", plants),
    card(
      "A new plant",
      uploader("Drop a workbook, or several files", () => "/plants", open),
      hint(
        "Orders and routings are enough. Machines, shifts, people, changeovers and progress are used if they are there.",
      ),
    ),
    card("Or look around first", row(buttons)),
  ];
}
