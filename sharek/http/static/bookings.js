// This browser's rides. Each is stored before it is asked for, and until it ends, so no tab loses sight of one.

import { guarded } from "./actions.js";
import { call, itineraryOf, unlessGone } from "./api.js";
import { byId, dayAndTime, element, money, setText, timeOfDay } from "./dom.js";
import { suggest, writePoint } from "./form.js";
import { isOpen, state, update, watch } from "./state.js";
import { described, listStops } from "./stops.js";

const STORED = "sharek ride ";
const TEXT = {
  requested: (b, ride) => `Asked, with an answer due by ${dayAndTime(b.answer_by)}: ${terms(b, ride)}`,
  confirmed: (b, ride) => `Booked: ${terms(b, ride)}`,
  picked_up: (b) => `${b.driver_id} has picked the rider up.`,
  completed: (b) => `The rider has arrived, for ${money(b.price, b.currency)}.`,
  cancelled: (b) => `The ride of ${dayAndTime(b.ready_at)} is cancelled${b.cancel_reason ? ` (${b.cancel_reason.replaceAll("_", " ")})` : ""}.`,
};

// Somebody who gave a deadline is told the promise that answers it, and no other.
function terms(b, { timing }) {
  const promised = (moment) => (moment ? `, promised by ${timeOfDay(moment)}` : "");
  const pickup = `Pickup: ${dayAndTime(b.pickup_at)}${promised(timing !== "arrive_by" && b.pickup_by)}.`;
  return `${b.driver_id} for ${money(b.price, b.currency)}. ${pickup} Arrival: ${timeOfDay(b.arrive_at)}${promised(b.arrive_by)}.`;
}

const isLive = ({ booking }) => !booking || ["requested", "confirmed", "picked_up"].includes(booking.state);
const rideOf = (key) => state.rides.find((ride) => ride.key === key);
export const followedRide = () => state.rides.find((ride) => ride.key === state.followed && ride.booking && isLive(ride));

// Changes a ride, or adds it. An answer that was overtaken does not bring an ended one back.
function note(key, changes) {
  const old = rideOf(key);
  const ride = { ...old, ...changes, key };
  if (old && !isLive(old)) return;
  const { offer, timing, time, booking } = ride;
  isLive(ride) ? localStorage.setItem(STORED + key, JSON.stringify({ offer, timing, time, id: booking?.id ?? ride.id })) : localStorage.removeItem(STORED + key);
  update({ rides: old ? state.rides.map((each) => (each === old ? ride : each)) : [...state.rides, ride] });
}

function forget(key) {
  localStorage.removeItem(STORED + key);
  update({ rides: state.rides.filter((ride) => ride.key !== key) });
}

export async function book(key, offer) {
  note(key, { offer, timing: byId("timing").value, time: byId("time").value });
  update({ followed: key, itinerary: null });
  await learnOf(rideOf(key));
  cards.get(key)?.focus();
  await refreshItinerary();
}

// The same key books only once. So a ride whose answer was lost is asked for again, until the service says yes or no.
async function learnOf({ key, offer, booking, id = booking?.id }) {
  try {
    note(key, { booking: await (id ? call(`bookings/${id}`) : call("bookings", offer, { "Idempotency-Key": key })) });
  } catch (error) {
    if (error.isUnanswered || error.code === "unauthorized") throw error;
    if (id && error.code !== "not_found") throw error;
    forget(key);
    if (!id) throw error;
  }
}

async function cancel(key) {
  note(key, { isCancelling: true });
  try {
    const booking = await call(`bookings/${rideOf(key).booking.id}/cancel`, {}).catch(unlessGone);
    booking ? note(key, { booking }) : await learnOf(rideOf(key));
  } finally {
    if (rideOf(key)) note(key, { isCancelling: false });
  }
  cards.get(key)?.focus();
}

async function follow(key) {
  update({ followed: key, itinerary: null, search: null });
  fillForm(rideOf(key));
  await refreshItinerary();
}

function fillForm({ booking, timing, time }) {
  writePoint("origin", booking.origin);
  writePoint("destination", booking.destination);
  if (Date.parse(time) > Date.now()) {
    byId("timing").value = timing;
    suggest("time", time);
  }
  update();
}

export async function refreshRides() {
  for (const name of Object.keys(localStorage).filter((each) => each.startsWith(STORED)).sort()) {
    if (!rideOf(name.slice(STORED.length))) note(name.slice(STORED.length), JSON.parse(localStorage.getItem(name)));
  }
  await Promise.all(state.rides.filter(isLive).map(learnOf));
  await refreshItinerary();
}

// On opening, the form and the map have the ride that is due first.
export async function resumeRides() {
  await refreshRides();
  const due = state.rides.filter(isLive).sort((a, b) => Date.parse(a.booking.ready_at) - Date.parse(b.booking.ready_at));
  if (due.length) await follow(due[0].key);
}

async function refreshItinerary() {
  const ride = followedRide();
  const itinerary = ride && (await itineraryOf(ride.booking).catch(unlessGone)); // Its run may have ended since.
  if (ride?.key === followedRide()?.key) update({ itinerary: itinerary ?? null });
}

// A card stays the same element for as long as its ride is listed, so the focus stays in it.
const cards = new Map();

function newCard(key) {
  const button = (name, words, action) => {
    const made = element("button", { type: "button", class: name }, words);
    made.addEventListener("click", guarded(() => action(key)));
    return made;
  };
  const card = element("li", { tabindex: -1 }, element("p", { role: "status" }), button("cancel", "Cancel", cancel), button("follow", "Show", follow));
  return byId("rides").appendChild(card);
}

// The rides appear together with the form above them, which would else move their buttons.
watch(() => [state.rides, state.followed, isOpen() && state.view === "ride"], (rides, followed, isShown) => {
  byId("booking").hidden = !rides.length || !isShown;
  for (const [key, card] of cards) if (!rideOf(key)) cards.delete(key) && card.remove();
  for (const ride of rides) {
    if (!cards.has(ride.key)) cards.set(ride.key, newCard(ride.key));
    const [text, cancelling, following] = cards.get(ride.key).children;
    setText(text, ride.booking ? TEXT[ride.booking.state](ride.booking, ride) : `Waiting to hear of the ride with ${ride.offer.driver_id}…`);
    Object.assign(cancelling, { hidden: !ride.booking || !isLive(ride), disabled: Boolean(ride.isCancelling) });
    following.hidden = cancelling.hidden || ride.key === followed;
  }
});

watch(() => [state.itinerary, followedRide()?.key], (itinerary, key) => {
  listStops(byId("booked-stops"), itinerary && key ? described(itinerary.stops, followedRide().booking.id) : []);
  (cards.get(key) ?? byId("booking")).append(byId("booked-stops"));
});
