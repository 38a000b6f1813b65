// Small helpers for the page. Strings always go in as text, never as HTML.

export const byId = (id) => document.getElementById(id);
export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

export function element(tag, attributes = {}, ...children) {
  const [name, isSvg] = [tag.replace("svg:", ""), tag.startsWith("svg:")];
  const made = isSvg ? document.createElementNS("http://www.w3.org/2000/svg", name) : document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.append(...children);
  return made;
}

export function swatch(name) {
  const made = element("span", { class: "swatch" });
  made.style.background = colour(name);
  return made;
}

export const money = (amount, currency) => amount.toLocaleString("en", { style: "currency", currency });
export const kilometres = (metres) => `${(metres / 1000).toFixed(2)} km`;

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

// With its units, so that it cannot be taken for a time of day.
export function duration(seconds) {
  const whole = Math.round(seconds);
  const parts = { h: Math.floor(whole / 3600), min: Math.floor(whole / 60) % 60, s: whole % 60 };
  return Object.entries(parts).filter(([, count]) => count).map(([unit, count]) => `${count} ${unit}`).join(" ") || "0 s";
}

// Without a change, a screen reader is not told again, and a selection stays.
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

// Both by the browser's own clock, as the form's time is, unless a zone is given.
export const timeOfDay = (moment, timeZone) => new Date(moment).toLocaleTimeString("en", { timeStyle: "short", hourCycle: "h23", timeZone });

export function dayAndTime(moment) {
  const day = new Date(moment);
  if (day.toDateString() === new Date().toDateString()) return timeOfDay(moment);
  return `${day.toLocaleDateString("en", { weekday: "short", month: "short", day: "numeric" })}, ${timeOfDay(moment)}`;
}
