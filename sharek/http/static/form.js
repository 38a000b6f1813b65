// The form: the rider's two places, time and limits. Times go by the browser's clock.

import { byId } from "./dom.js";

export const MINUTE_MS = 60_000;

function readPoint(id) {
  const numbers = byId(id).value.trim().split(/[,\s]+/).map(Number);
  return numbers.length === 2 && numbers.every(Number.isFinite) ? { lon: numbers[0], lat: numbers[1] } : null;
}

export function writePoint(id, point) {
  byId(id).value = point ? `${point.lon.toFixed(5)}, ${point.lat.toFixed(5)}` : "";
}

// The page may replace a value that it wrote itself, and never one that the rider typed.
const written = new Map();
export const isTyped = (id) => ![written.get(id), ""].includes(byId(id).value);

export function suggest(id, value) {
  if (isTyped(id)) return;
  byId(id).value = value;
  written.set(id, byId(id).value);
}

export const isByDeadline = () => byId("timing").value === "arrive_by";
export const readTime = () => (byId("time").value && byId("time").validity.valid ? new Date(byId("time").value) : null);

// To the minute, rounded down.
export function suggestTime(moment) {
  const local = new Date(moment - new Date(moment).getTimezoneOffset() * MINUTE_MS);
  suggest("time", local.toISOString().slice(0, 16));
}

// How long before the form's time its hour begins: cars leave about when the rider does, and well before a deadline.
export const leadMs = () => (isByDeadline() ? 60 : 30) * MINUTE_MS;

export function showChoices() {
  byId("max-delay").disabled = !byId("share").checked;
  byId("time").required = isByDeadline();
  byId("or-now").hidden = isByDeadline() || Boolean(byId("time").value);
  byId("wait-label").textContent = isByDeadline() ? "Most minutes early" : "Longest wait, minutes";
}

// `as_typed` is not sent. With it, two forms are the same only if all that a rider sees of them is.
export function readRequest() {
  const request = {
    as_typed: [...byId("trip").elements].map((field) => (field.type === "checkbox" ? field.checked : field.value)),
    origin: readPoint("origin"),
    destination: readPoint("destination"),
    max_wait_s: 60 * byId("max-wait").value,
    max_price: +byId("max-price").value,
    skyline: !byId("all").checked,
    explain: true,
  };
  if (readTime()) request[byId("timing").value] = readTime().toISOString();
  if (byId("share").checked) request.max_delay_s = 60 * byId("max-delay").value;
  return request;
}
