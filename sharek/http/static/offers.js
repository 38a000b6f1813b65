// A match's offers: as a list, as a plot of wait against price, and one of them broken down.

import { byId, counted, dayAndTime, duration, element, kilometres, money, swatch, timeOfDay } from "./dom.js";

const [RIGHT, TOP, BOTTOM] = [352, 10, 104];
const LETTER_WIDTH = 6.5;

// Whether another of the offers is no worse on wait and price, and better on one.
export const isBeaten = (offer, offers) =>
  offers.some(({ wait_s, price }) => wait_s <= offer.wait_s && price <= offer.price && (wait_s < offer.wait_s || price < offer.price));

function details({ pickup_at, arrive_at, depart_at, trip_id, shared_with }, beaten) {
  return [
    `${dayAndTime(pickup_at)} to ${timeOfDay(arrive_at)}`,
    trip_id !== null && `trip ${trip_id}, leaving at ${timeOfDay(depart_at)}`,
    shared_with && `with ${counted(shared_with, "other")}`,
    beaten && "beaten",
  ].filter(Boolean).join(" · ");
}

function waitText({ wait_s }, { arrive_by }) {
  if (wait_s < 0.5) return arrive_by ? "just in time" : "no wait";
  return `${duration(wait_s)} ${arrive_by ? "early" : "wait"}`;
}

export function showList({ offers, currency }, request, onChoose) {
  byId("offers").replaceChildren(
    ...offers.map((offer, index) => {
      const [radio, beaten] = [element("input", { type: "radio", name: "offer" }), isBeaten(offer, offers)];
      radio.addEventListener("change", () => onChoose(index));
      return element("label", { class: beaten ? "beaten" : "" }, radio,
        element("span", { class: "driver" }, offer.driver_id),
        element("b", {}, money(offer.price, currency)),
        element("span", { class: "wait" }, waitText(offer, request)),
        element("small", {}, details(offer, beaten)));
    }),
  );
}

// The shaded part holds every wait and price that one of the offers beats.
export function showPlot({ offers, currency }, request, chosen, onChoose) {
  const best = offers.filter((offer) => !isBeaten(offer, offers));
  const floor = Math.max(0, best.at(-1).price - 0.2 * (request.max_price - best.at(-1).price || 1));
  const left = 8 + LETTER_WIDTH * money(request.max_price, currency).length;
  const x = (wait) => left + ((RIGHT - left) * wait) / (request.max_wait_s || 1);
  const y = (price) => BOTTOM - ((BOTTOM - TOP) * (price - floor)) / (request.max_price - floor || 1);
  const stairs = `M${x(best[0].wait_s)},${TOP}${best.map((offer) => `H${x(offer.wait_s)}V${y(offer.price)}`).join("")}H${RIGHT}`;
  const text = (atX, atY, anchor, words) => element("svg:text", { x: atX, y: atY, "text-anchor": anchor }, words);
  const grid = ["start", "middle", "end"].flatMap((anchor, step) => {
    const [wait, price] = [(step / 2) * request.max_wait_s, floor + (step / 2) * (request.max_price - floor)];
    return [
      element("svg:path", { class: "grid", d: `M${left},${y(price)}H${RIGHT}M${x(wait)},${TOP}V${BOTTOM}` }),
      text(left - 7, y(price) + 3, "end", money(price, currency)),
      text(x(wait), BOTTOM + 13, anchor, duration(wait)),
    ];
  });
  const dots = offers.map((offer, index) => {
    const [isChosen, isBest] = [index === chosen, best.includes(offer)];
    const kind = `${isBest ? "" : "beaten"} ${isChosen ? "chosen" : ""}`;
    const dot = element("svg:circle", { cx: x(offer.wait_s), cy: y(offer.price), r: isChosen ? 6 : 4, class: kind });
    dot.addEventListener("click", () => onChoose(index));
    return { dot, layer: 2 * isChosen + isBest };
  });
  byId("plot").replaceChildren(
    element("svg:path", { class: "shade", d: `${stairs}V${TOP}Z` }), ...grid,
    element("svg:path", { class: "stairs", d: stairs }),
    ...dots.sort((a, b) => a.layer - b.layer).map(({ dot }) => dot),
    text((left + RIGHT) / 2, BOTTOM + 25, "middle", request.arrive_by ? "how early" : "wait"));
}

export function showBreakdown(offer, currency, pricePerKm) {
  const row = (name, amount) => element("tr", {}, element("td", {}, ...name), element("td", {}, amount));
  const length = offer.rider_trip_m + Math.max(0, offer.pickup_m + offer.ride_m + offer.return_m - offer.driver_trip_m);
  const ride = offer.ride_m === offer.rider_trip_m
    ? [row([swatch("ride"), "Ride, as your trip and as detour"], `+ 2 × ${kilometres(offer.ride_m)}`)]
    : [row([swatch("none"), "Your trip, if driven directly"], `+ ${kilometres(offer.rider_trip_m)}`),
      row([swatch("ride"), "Ride, by way of the others' stops"], `+ ${kilometres(offer.ride_m)}`)];
  byId("breakdown").replaceChildren(
    row([swatch("pickup"), "Pickup"], kilometres(offer.pickup_m)),
    ...ride,
    row([swatch("return"), "On to the driver's destination"], `+ ${kilometres(offer.return_m)}`),
    row([swatch("none"), "The driver's trip without you"], `− ${kilometres(offer.driver_trip_m)}`),
    row([`${kilometres(length)} at ${money(pricePerKm, currency)}`], money(offer.price, currency)));
}
