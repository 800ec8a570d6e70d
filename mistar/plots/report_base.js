"use strict";
// Names reach the page through textContent only, so they can never become markup.
const byId = (id) => document.getElementById(id);
const plan = JSON.parse(byId("plan").textContent);
const ROW = 34, TOP = 24, MARGIN = 14, MAX_ZOOM = 512;
const span = plan.makespan || 1;
const jobIndex = new Map(plan.jobs.map((name, index) => [name, index]));
const machineIndex = new Map(plan.machines.map((name, index) => [name, index]));
const critical = new Set(plan.critical_rows);
const number = (value) => String(Number(value.toPrecision(10)));
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "11px system-ui, sans-serif";
const orders = new Map((plan.orders ?? []).map((order) => [order.job, order]));
const keyOf = (row) => JSON.stringify([row.job, row.operation]);
const changes = new Map((plan.changed ?? []).map((change) => [keyOf(change), change]));
const changeInWords = (change) => ({
  machine: `was on ${change.old_machine}`, worker: `was with ${change.old_workers?.join(" and ")}`, order: "new place in the queue",
}[change.kind]);
const SECONDS = { seconds: 1, minutes: 60, hours: 3600, days: 86400 }[plan.unit];
// Dates are the shop's clock time. Treating them as UTC keeps the reader's time zone out of it.
const origin = plan.origin && Date.parse(`${plan.origin}Z`);
const zone = plan.timezone && new Intl.DateTimeFormat("sv", { timeZone: plan.timezone, dateStyle: "short", timeStyle: "medium" });
const onClock = (instant) => (zone ? Date.parse(`${zone.format(instant).replace(" ", "T")}Z`) : instant);
function instantOf(moment) {
  const [before, after] = [-864e5, 864e5].map((day) => moment - (onClock(moment + day) - moment - day));
  return onClock(before) === moment || onClock(after) !== moment ? before : after;
}

function when(time) {
  if (!plan.origin) return number(time);
  const moment = new Date(onClock(instantOf(origin) + Math.round(time * SECONDS) * 1000)), text = moment.toISOString();
  return `${moment.toUTCString().slice(0, 3)} ${text.slice(0, 10)} ${text.slice(11, moment.getUTCSeconds() ? 19 : 16)}`;
}

function howLong(length) {
  if (!plan.origin) return `${number(length)} ${plan.unit ?? ""}`.trim();
  let left = Math.round(length * SECONDS);
  const parts = [["d", 86400], ["h", 3600], ["min", 60], ["s", 1]].flatMap(([name, size]) => {
    const count = Math.floor(left / size);
    left -= count * size;
    return count ? [`${count} ${name}`] : [];
  });
  return parts.slice(0, 2).join(" ") || "0 s";
}

function add(parent, tag, attributes = {}, text = "") {
  const isSvg = tag === "svg" || parent instanceof SVGElement;
  const node = isSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function ticks(low, high, count) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

function explain(node, lines) {
  const tooltip = byId("tooltip");
  node.onpointermove = (event) => {
    tooltip.textContent = lines().filter(Boolean).join("\n");
    tooltip.hidden = false;
    tooltip.style.left = `${Math.min(event.clientX + 14, innerWidth - tooltip.offsetWidth - 20)}px`;
    tooltip.style.top = `${Math.min(event.clientY + 14, innerHeight - tooltip.offsetHeight - 8)}px`;
  };
  node.onpointerleave = () => { tooltip.hidden = true; };
}

