// All that the page knows, but for the form. Only `update` changes it, and all that is on screen is drawn from it.

import { readRequest } from "./form.js";

export const state = {
  network: null, // Until it is known, and while the page `needsKey`, there is nothing to show.
  settings: null,
  needsKey: false,
  isDown: false,
  message: null, // { text, kind }
  view: "ride", // or "staff"
  isKeyboard: false,
  request: null, // What the form asks for.
  fleet: { drivers: [], runs: [], since: null, nextAt: null },
  search: null, // { request }; and then its match, the index that is chosen, and that offer's route
  rides: [], // This browser's: { key, offer, timing, time }; and then its booking, and whether it isCancelling
  followed: null, // The key of one of those; and then its itinerary
  itinerary: null,
  staff: { day: "", way: "in", seating: null },
  car: null, // One of the seating's: { trip_id }; and then its sheet and its line
};

const watchers = [];

export const isOpen = () => Boolean(state.network) && !state.needsKey;
export const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

// Offers are of one request. So they go, with what was said of them, as soon as the form asks for anything else.
export function update(changes = {}) {
  Object.assign(state, changes);
  const request = readRequest();
  if (!same(state.request, request)) state.request = request;
  if (state.search && !same(state.search.request, state.request)) Object.assign(state, { search: null, message: changes.message ?? null });
  for (const watcher of watchers) {
    const inputs = watcher.inputs();
    if (watcher.last?.every((input, index) => input === inputs[index])) continue;
    watcher.last = inputs;
    watcher.draw(...inputs);
  }
}

// `draw` gets the `inputs` whenever one of them is another.
export const watch = (inputs, draw) => watchers.push({ inputs, draw });

export const say = (text, kind = "") => update({ message: text ? { text, kind } : null });
