// The rider's booking, which this tab remembers until it ends, and its car's stops.

import { call, itineraryOf, unlessGone } from "./api.js";
import { byId, dayAndTime, money, timeOfDay } from "./dom.js";
import { described, listStops } from "./stops.js";

const terms = (b) => `${b.driver_id} for ${money(b.price, b.currency)}. Pickup: ${dayAndTime(b.pickup_at)}, promised by ${timeOfDay(b.pickup_by)}.`;
const TEXT = {
  requested: (b) => `Asked, with an answer due by ${dayAndTime(b.answer_by)}: ${terms(b)}`,
  confirmed: (b) => `Booked: ${terms(b)}`,
  picked_up: (b) => `${b.driver_id} has picked the rider up.`,
  completed: (b) => `The rider has arrived, for ${money(b.price, b.currency)}.`,
  cancelled: (b) => `The booking is cancelled${b.cancel_reason ? ` (${b.cancel_reason.replaceAll("_", " ")})` : ""}.`,
};

const liveId = () => sessionStorage.getItem("booking");

export class Ride {
  isOnMap = false; // From a booking until the rider's next choice.

  constructor(map) {
    this.map = map;
  }

  async book(match, driverId, key) {
    this.#show(await call("bookings", { match_id: match.id, driver_id: driverId }, { "Idempotency-Key": key }));
    this.isOnMap = true;
  }

  async cancel() {
    this.#show(await call(`bookings/${liveId()}/cancel`, {}));
  }

  // Returns the booking, unless this tab has none, or another by the time of the answer.
  async refresh() {
    const id = liveId();
    const booking = id && (await call(`bookings/${id}`).catch(unlessGone));
    if (!id || id !== liveId()) return null;
    this.#show(booking);
    const itinerary = liveId() && (await itineraryOf(booking).catch(unlessGone)); // Its run may have ended since.
    if (itinerary && id === liveId()) this.#showStops(described(itinerary.stops, id), itinerary.route.line);
    return booking;
  }

  #show(booking) {
    const isLive = ["requested", "confirmed", "picked_up"].includes(booking?.state);
    const text = booking ? TEXT[booking.state](booking) : "";
    if (byId("booking-text").textContent !== text) byId("booking-text").textContent = text;
    byId("booking").hidden = !booking;
    byId("cancel").hidden = !isLive;
    if (isLive) return sessionStorage.setItem("booking", booking.id);
    sessionStorage.removeItem("booking");
    listStops(byId("booked-stops"), []);
    if (this.isOnMap) this.map.clearResult();
  }

  #showStops(stops, line) {
    listStops(byId("booked-stops"), stops);
    if (!this.isOnMap) return;
    this.map.showStops(stops);
    this.map.hasRoute() ? this.map.showLine(line) : this.map.showRoute(line);
  }
}
