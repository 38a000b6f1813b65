// The page's flow: sign in, pick a trip, choose an offer, book it, and watch the ride.

import { Refusal, call, hasKey, setKey, takeKeyFromLink } from "./api.js";
import { byId, dayAndTime, money, timeOfDay } from "./dom.js";
import { CityMap } from "./map.js";
import { showBreakdown, showList, showPlot } from "./offers.js";
import { described, listStops } from "./stops.js";

const REFRESH_MS = 2000;
const START = "Click the map where the rider waits.";
const NO_OFFER = {
  no_route: "No road leads from A to B.",
  no_drivers: "No driver is on duty, and no trip is planned for then.",
  max_wait: "No driver can reach A in time. Try a longer wait.",
  max_price: "No driver who is in time is cheap enough. Try a higher price.",
  party_size: "The drivers nearby have no free seat.",
  max_delay: "The other riders' stops would delay the ride too much. Try a longer delay.",
  other_riders: "Other riders leave the cars nearby no room, detour or time.",
  max_detour: "The detour is longer than the drivers nearby accept.",
  driver_late: "The drivers nearby would miss their own deadlines.",
};
const BOOKING_TEXT = {
  confirmed: (b) => `Booked: ${b.driver_id} for ${money(b.price, b.currency)}. Pickup: ${dayAndTime(b.pickup_at)}, promised by ${timeOfDay(b.pickup_by)}.`,
  picked_up: (b) => `${b.driver_id} has picked the rider up.`,
  completed: (b) => `The rider has arrived, for ${money(b.price, b.currency)}.`,
  cancelled: () => "The booking is cancelled.",
};

// `turn` rises with every choice, so that a slow answer to an earlier one is dropped. `isWatching` holds from a booking to the next choice.
const state = { map: null, network: null, settings: null, fleet: [], request: null, match: null, chosen: 0, booking: null, turn: 0, isWatching: false, isDown: false };

function say(text, kind = "") {
  Object.assign(byId("status"), { textContent: text, className: kind, hidden: !text });
}

function fail(error) {
  if (!(error instanceof Refusal)) throw error;
  if (error.code === "unauthorized") askForKey();
  say(error.message, "error");
}

const guarded = (action) => async (event) => {
  event?.preventDefault?.();
  await action(event).catch(fail);
};

function askForKey() {
  byId("sign-in").hidden = false;
  byId("trip").hidden = true;
  byId("key").focus();
}

async function open() {
  say("Loading the network…", "busy");
  const [network, settings, trips] = await Promise.all(["network", "settings", "trips?limit=1"].map((path) => call(path)));
  Object.assign(state, { network, settings });
  Object.assign(byId("credit"), { textContent: network.attribution, hidden: !network.attribution });
  state.map ??= new CityMap(state.network.bounds, guarded(pick), markDown);
  byId("sign-in").hidden = true;
  byId("currency").textContent = state.settings.currency;
  byId("max-price").value ||= +(7 * state.settings.price_per_km).toPrecision(3);
  await refresh();
  byId("trip").hidden = false;
  say(state.fleet.length || trips.length ? START : "No driver is registered yet, so there will be no offers.");
}

function markDown(error) {
  state.isDown = true;
  fail(error);
}

// While offers are shown, the drivers stay where the match saw them.
async function refresh() {
  const { booking } = state;
  const [fleet, latest] = await Promise.all([call("map/drivers"), booking && call(`bookings/${booking.id}`)]);
  state.fleet = fleet;
  byId("summary").textContent = `${fleet.length.toLocaleString("en")} drivers · ${state.network.source}`;
  if (!state.match) state.map.showDrivers(fleet);
  if (latest && state.booking === booking) showBooking(latest);
  if (state.booking) await showItinerary(state.booking);
  if (state.isDown) {
    state.isDown = false;
    state.map.roads.redraw();
    say("Connected again.");
  }
}

// A run may end between the answer about its booking and this one.
async function showItinerary({ id, driver_id, trip_id, run_date }) {
  const path = trip_id === null ? `drivers/${encodeURIComponent(driver_id)}/itinerary` : `trips/${encodeURIComponent(trip_id)}/itinerary?on=${run_date}`;
  const itinerary = await call(path).catch((error) => (["not_found", "conflict"].includes(error.code) ? null : Promise.reject(error)));
  if (!itinerary || state.booking?.id !== id) return;
  const stops = described(itinerary.stops, id);
  listStops(byId("booked-stops"), stops);
  if (!state.isWatching) return;
  state.map.showLine(itinerary.route.line);
  state.map.showStops(stops);
}

async function keepRefreshing() {
  if (state.map && byId("sign-in").hidden && !document.hidden) await refresh().catch(markDown);
  setTimeout(keepRefreshing, REFRESH_MS);
}

function readPoint(id) {
  const numbers = byId(id).value.trim().split(/[,\s]+/).map(Number);
  return numbers.length === 2 && numbers.every(Number.isFinite) ? { lon: numbers[0], lat: numbers[1] } : null;
}

function writePoint(id, point) {
  byId(id).value = point ? `${point.lon.toFixed(5)}, ${point.lat.toFixed(5)}` : "";
}

function clearResult() {
  state.turn += 1;
  Object.assign(state, { match: null, isWatching: false });
  byId("result").hidden = true;
  state.map.clearResult();
  state.map.showDrivers(state.fleet);
  state.map.showPins(readPoint("origin"), readPoint("destination"));
}

async function pick(point) {
  if (readPoint("origin") && !readPoint("destination")) {
    writePoint("destination", point);
    return search();
  }
  writePoint("origin", point);
  writePoint("destination", null);
  clearResult();
  say("Now click where the rider is going.");
}

// Drivers are on roads, so two of their places make a trip.
async function pickAtRandom() {
  if (state.fleet.length < 2) return say("That needs a few drivers. Click the map instead.");
  const any = () => state.fleet[Math.floor(Math.random() * state.fleet.length)];
  const [, lon, lat] = any();
  const misfit = (row) => Math.abs(L.latLng(lat, lon).distanceTo([row[2], row[1]]) - 2500);
  const [goal] = Array.from({ length: 300 }, any).sort((a, b) => misfit(a) - misfit(b));
  writePoint("origin", { lon, lat });
  writePoint("destination", { lon: goal[1], lat: goal[2] });
  await search();
}

async function search() {
  const [origin, destination] = [readPoint("origin"), readPoint("destination")];
  if (!origin || !destination) return say("Write each place as longitude, latitude; or click the map.", "error");
  if (!byId("trip").reportValidity()) return;
  clearResult();
  const { turn } = state;
  const request = { origin, destination, max_wait_s: 60 * byId("max-wait").value, max_price: +byId("max-price").value, explain: true };
  if (byId("ready-at").value) request.ready_at = new Date(byId("ready-at").value).toISOString();
  if (byId("share").checked) request.max_delay_s = 60 * byId("max-delay").value;
  say("Matching…", "busy");
  const match = await call("matches", request);
  if (turn !== state.turn) return;
  Object.assign(state, { request, match });
  state.map.showDrivers(match.explanation.drivers);
  if (!request.ready_at) state.map.showCircle(origin, match.explanation.radius_m);
  if (match.reason) return say(`No offer. ${NO_OFFER[match.reason] ?? ""}`);
  const count = match.offers.length;
  say(count === 1 ? "One offer: nobody is sooner or cheaper." : `${count} offers that no other driver beats.`);
  byId("result").hidden = false;
  showList(match, guarded(choose));
  await choose(0);
  byId("status").scrollIntoView({ block: matchMedia("(max-width: 760px)").matches ? "start" : "nearest" });
}

async function choose(index) {
  const { match } = state;
  const offer = match.offers[index];
  const turn = ++state.turn;
  state.chosen = index;
  byId("offers").elements[index].checked = true;
  showPlot(match, state.request, index, guarded(choose));
  showBreakdown(offer, match.currency, state.settings.price_per_km);
  const stops = described(offer.stops, null);
  listStops(byId("offered-stops"), stops);
  state.map.showStops(stops);
  byId("book").textContent = `Book for ${money(offer.price, match.currency)}`;
  const route = await call(`matches/${match.id}/offers/${encodeURIComponent(offer.driver_id)}/route`);
  if (turn === state.turn) state.map.showRoute(route);
}

async function book() {
  const { match, chosen } = state;
  say("Booking…", "busy");
  const body = { match_id: match.id, driver_id: match.offers[chosen].driver_id };
  showBooking(await call("bookings", body, { "Idempotency-Key": `${match.id}-${chosen}` }));
  Object.assign(state, { match: null, isWatching: true });
  byId("result").hidden = true;
  state.map.circle.clearLayers();
  say("");
  byId("booking").focus();
  await refresh();
}

function showBooking(booking) {
  const isLive = ["confirmed", "picked_up"].includes(booking.state);
  const text = BOOKING_TEXT[booking.state](booking);
  state.booking = isLive ? booking : null;
  if (byId("booking-text").textContent !== text) byId("booking-text").textContent = text;
  byId("booking").hidden = false;
  byId("cancel").hidden = !isLive;
  if (isLive) return;
  listStops(byId("booked-stops"), []);
  if (state.isWatching) state.map.clearResult();
}

async function cancel() {
  showBooking(await call(`bookings/${state.booking.id}/cancel`, {}));
  byId("booking").focus();
  clearResult();
  say(START);
}

byId("sign-in").addEventListener("submit", guarded(() => (setKey(byId("key").value), open())));
byId("trip").addEventListener("submit", guarded(search));
byId("share").addEventListener("change", () => (byId("max-delay").disabled = !byId("share").checked));
byId("random").addEventListener("click", guarded(pickAtRandom));
byId("book").addEventListener("click", guarded(book));
byId("cancel").addEventListener("click", guarded(cancel));
addEventListener("hashchange", () => takeKeyFromLink() && location.reload());

takeKeyFromLink();
if (hasKey()) {
  await guarded(open)();
} else {
  askForKey();
  say("This page needs an API key. Make one with: sharek keys create NAME");
}
keepRefreshing();
