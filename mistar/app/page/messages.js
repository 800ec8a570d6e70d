// One message at a time. An error stays until it is closed, or the next change is made.
import { button, byId, fill, make } from "../../plots/chart/dom.js";

let timer = 0;

/** @param {string} text */
export const sentence = (text) =>
  text.replace(/^[a-z]+(?= )/, (word) => word[0].toUpperCase() + word.slice(1));

/** @param {string} text */
export function say(text, isError = false) {
  clearTimeout(timer);
  const close = button("×", () => say(""), { "aria-label": "Close this message" });
  fill(
    byId("messages"),
    text &&
      make("div", { class: isError ? "message error" : "message" }, make("p", {}, sentence(text)), close),
  );
  if (text && !isError) timer = setTimeout(() => say(""), 8000);
}
