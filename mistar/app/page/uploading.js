// Sending files, and trying again with settings where they cannot be read.
import { fill, make } from "../../plots/chart/dom.js";
import { sentence } from "./messages.js";
import { dropZone, field, folded, form } from "./parts.js";
import { ask, Refusal } from "./server.js";

/** @type {Record<string, string>} */
export const SETTINGS = {
  unit: "seconds, minutes, hours or days",
  start: "2027-03-01 06:00",
  timezone: "Europe/Berlin",
  dates: "day-first or month-first",
  decimal: "point or comma",
  encoding: "cp1250",
  format: "fjsp, jobshop, csv, …",
  sheet: "that of the operations",
  instance: "a name or a number",
};

/** @param {Record<string, string>} values */
export const settingFields = (values) =>
  Object.entries(SETTINGS).map(([name, placeholder]) =>
    field(sentence(`${name} `).trim(), name, { placeholder, value: values[name] }),
  );

/** @param {string} title @param {() => string} path @param {(id: number) => unknown} onDone */
export function uploader(title, path, onDone) {
  const outcome = make("div", { role: "alert" });

  /** @param {File[]} files @param {Record<string, string>} options */
  async function upload(files, options = {}) {
    const body = new FormData();
    for (const file of files) body.append("files", file);
    body.append("options", JSON.stringify(options));
    fill(outcome, make("p", { class: "hint" }, "Reading…"));
    try {
      if (files.reduce((sum, { size }) => sum + size, 0) > 1e8)
        throw new Refusal("This exceeds the limit of 100 MB.", 413);
      const { id } = await ask(path(), "POST", body);
      fill(outcome);
      await onDone(id);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const again = form("Try again", (values) => upload(files, values), settingFields(options));
      const text = error.message.replace(/--(\w+)/g, "the setting “$1”");
      fill(
        outcome,
        make("p", { class: "refused" }, text),
        error.status === 422 && folded("Say how to read it", again),
      );
    }
  }

  return [dropZone(title, upload), outcome];
}
