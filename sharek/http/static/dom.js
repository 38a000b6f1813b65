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

export function clock(seconds) {
  const whole = Math.round(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

// Both by the browser's own clock, as "leave at" is.
export const timeOfDay = (moment) => new Date(moment).toLocaleTimeString("en", { timeStyle: "short", hourCycle: "h23" });

export function dayAndTime(moment) {
  const day = new Date(moment);
  if (day.toDateString() === new Date().toDateString()) return timeOfDay(moment);
  return `${day.toLocaleDateString("en", { weekday: "short", month: "short", day: "numeric" })}, ${timeOfDay(moment)}`;
}
