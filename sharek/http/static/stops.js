// A car's stops, for the list and the map: riders' stops are numbered in order, and this rider's two stand out.

import { element, timeOfDay } from "./dom.js";

const OWN = { pickup: "You get in", drop_off: "You get out" };
const OTHERS = { start: "The car leaves", destination: "The driver arrives" };

// In an offer, this rider's stops say that they are. In an itinerary, they are those of `bookingId`.
export function described(stops, bookingId) {
  return stops.map((stop, index) => {
    if (stop.kind in OTHERS) return { ...stop, number: null, words: OTHERS[stop.kind] };
    const isOwn = stop.is_own || (Boolean(bookingId) && stop.booking_id === bookingId);
    const change = stop.on_board - stops[index - 1].on_board;
    const who = Math.abs(change) === 1 ? "Another rider gets" : `${Math.abs(change)} other riders get`;
    return { ...stop, number: index, isOwn, words: isOwn ? OWN[stop.kind] : `${who} ${change > 0 ? "in" : "out"}` };
  });
}

export const badge = ({ number, isOwn }) => element("span", { class: number ? `stop${isOwn ? " own" : ""}` : "stop end" }, number ?? "");

export function listStops(list, stops) {
  list.hidden = !stops.length;
  list.replaceChildren(...stops.map((stop) => element("li", {}, badge(stop), stop.words, element("time", { datetime: stop.at }, timeOfDay(stop.at)))));
}
