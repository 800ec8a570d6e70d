// A plan's numbers as dates and lengths. A "moment" is the shop's clock time, held as if it were
// UTC, which keeps the reader's time zone out of it.

/** @type {Record<string, number>} */
const SECONDS = { seconds: 1, minutes: 60, hours: 3600, days: 86400 };
export const DAY = 864e5;

/** @param {number} value */
export const figure = (value) => String(Number(value.toPrecision(10)));

export class Times {
  /** @param {{unit?: string | null, origin?: string | null, timezone?: string}} clock */
  constructor({ unit, origin, timezone }) {
    this.unit = unit ?? "";
    this.milliseconds = 1000 * (SECONDS[this.unit] ?? 1);
    this.isDated = Boolean(origin);
    const style = /** @type {const} */ ({ dateStyle: "short", timeStyle: "medium" });
    this.zone = timezone ? new Intl.DateTimeFormat("sv", { timeZone: timezone, ...style }) : null;
    this.origin = origin ? this.#instantOf(Date.parse(`${origin}Z`)) : 0;
  }

  /** @param {number} instant */
  #onClock(instant) {
    return this.zone ? Date.parse(`${this.zone.format(instant).replace(" ", "T")}Z`) : instant;
  }

  /** @param {number} moment */
  #instantOf(moment) {
    const [before, after] = [-DAY, DAY].map((day) => 2 * moment + day - this.#onClock(moment + day));
    return this.#onClock(before) === moment || this.#onClock(after) !== moment ? before : after;
  }

  /** @param {number} time */
  momentOf(time) {
    return this.#onClock(this.origin + Math.round((time * this.milliseconds) / 1000) * 1000);
  }

  /** @param {number} moment */
  timeOf(moment) {
    return (this.#instantOf(moment) - this.origin) / this.milliseconds;
  }

  /** What the shop's clocks show now. */
  present() {
    const instant = Math.floor(Date.now() / 6e4) * 6e4;
    const offset = new Date(instant).getTimezoneOffset() * 6e4;
    return this.timeOf(this.zone ? this.#onClock(instant) : instant - offset);
  }

  /** As forms and the server take it. @param {number} time */
  field(time) {
    if (!this.isDated) return figure(time);
    return new Date(this.momentOf(time)).toISOString().slice(0, 19).replace(/:00$/, "");
  }

  /** @param {string | number} field */
  parse(field) {
    const isDate = this.isDated && /\d-\d/.test(String(field));
    return isDate ? this.timeOf(Date.parse(`${String(field).replace(" ", "T")}Z`)) : Number(field);
  }

  /** @param {number} time */
  day(time) {
    const text = new Date(this.momentOf(time)).toUTCString();
    return `${text.slice(0, 3)} ${Number(text.slice(5, 7))} ${text.slice(8, 11)}`;
  }

  /** @param {number} time */
  hour(time) {
    return this.field(time).slice(11, 16);
  }

  /** @param {number} time */
  when(time) {
    return this.isDated ? `${this.day(time)} ${this.hour(time)}` : figure(time);
  }

  /** A date alone means the end of its day, so midnight is named by the day before. @param {number} time */
  due(time) {
    const isMidnight = this.isDated && this.hour(time) === "00:00";
    return isMidnight ? this.day(time - 1000 / this.milliseconds) : this.when(time);
  }

  /** @param {number} length */
  howLong(length) {
    if (!this.isDated) return `${figure(length)} ${this.unit}`.trim();
    let left = Math.round((length * this.milliseconds) / 1000);
    const parts = Object.entries({ d: 86400, h: 3600, min: 60, s: 1 }).flatMap(([name, size]) => {
      const count = Math.floor(left / size);
      left -= count * size;
      return count ? [`${count} ${name}`] : [];
    });
    return parts.slice(0, 2).join(" ") || "0 s";
  }
}
