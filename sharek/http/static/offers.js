// A match's offers: as a list, as a plot of wait against price, and one of them broken down.

import { byId, clock, dayAndTime, element, kilometres, money, swatch, timeOfDay } from "./dom.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [48, 348, 8, 104];

function details({ pickup_at, arrive_at, depart_at, trip_id, shared_with }) {
  return [
    `${dayAndTime(pickup_at)} to ${timeOfDay(arrive_at)}`,
    trip_id !== null && `trip ${trip_id}, leaving at ${timeOfDay(depart_at)}`,
    shared_with && `with ${shared_with} other${shared_with === 1 ? "" : "s"}`,
  ].filter(Boolean).join(" · ");
}

export function showList({ offers, currency }, onChoose) {
  byId("offers").replaceChildren(
    ...offers.map((offer, index) => {
      const radio = element("input", { type: "radio", name: "offer" });
      radio.addEventListener("change", () => onChoose(index));
      return element("label", {}, radio,
        element("span", { class: "driver" }, offer.driver_id),
        element("span", {}, `${clock(offer.wait_s)} min`),
        element("b", {}, money(offer.price, currency)),
        element("small", {}, details(offer)));
    }),
  );
}

// The shaded part holds every wait and price that one of the offers beats.
export function showPlot({ offers, currency }, request, chosen, onChoose) {
  const cheapest = Math.min(...offers.map((offer) => offer.price));
  const floor = Math.max(0, cheapest - 0.2 * (request.max_price - cheapest || 1));
  const x = (wait) => LEFT + ((RIGHT - LEFT) * wait) / (request.max_wait_s || 1);
  const y = (price) => BOTTOM - ((BOTTOM - TOP) * (price - floor)) / (request.max_price - floor || 1);
  const stairs = `M${x(offers[0].wait_s)},${TOP}${offers.map((o) => `H${x(o.wait_s)}V${y(o.price)}`).join("")}H${RIGHT}`;
  const text = (atX, atY, anchor, words) => element("svg:text", { x: atX, y: atY, "text-anchor": anchor }, words);
  const grid = [0, 0.5, 1].flatMap((share) => {
    const [wait, price] = [share * request.max_wait_s, floor + share * (request.max_price - floor)];
    return [
      element("svg:path", { class: "grid", d: `M${LEFT},${y(price)}H${RIGHT}M${x(wait)},${TOP}V${BOTTOM}` }),
      text(LEFT - 6, y(price) + 3, "end", money(price, currency)),
      text(x(wait), BOTTOM + 13, "middle", clock(wait)),
    ];
  });
  const dots = offers.map((offer, index) => {
    const isChosen = index === chosen;
    const dot = element("svg:circle", { cx: x(offer.wait_s), cy: y(offer.price), r: isChosen ? 6 : 4, class: isChosen ? "chosen" : "" });
    dot.addEventListener("click", () => onChoose(index));
    return dot;
  });
  byId("plot").replaceChildren(
    element("svg:path", { class: "beaten", d: `${stairs}V${TOP}Z` }), ...grid,
    element("svg:path", { class: "stairs", d: stairs }), ...dots,
    text((LEFT + RIGHT) / 2, BOTTOM + 26, "middle", "wait, minutes"));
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
