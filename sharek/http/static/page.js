// The page's flow: sign in, pick a trip, choose an offer, book it, and watch the ride.

import { Refusal, call, hasKey, setKey, takeKeyFromLink } from "./api.js";
import { Ride } from "./booking.js";
import { byId, counted, money, say } from "./dom.js";
import { Fleet } from "./fleet.js";
import { readPoint, readRequest, showChoices, writePoint, writeTime } from "./form.js";
import { CityMap } from "./map.js";
import { isBeaten, showBreakdown, showList, showPlot } from "./offers.js";
import { described, listStops } from "./stops.js";

const REFRESH_MS = 2000;
const START = "Click the map where the rider waits.";
const NO_OFFER = {
  no_route: "No road leads from A to B.",
  no_drivers: "No driver is on duty, and no trip is planned for then.",
  tags: "The drivers take only riders with certain tags.",
  max_wait: "No driver can reach A at that time. Allow more minutes.",
  max_arrival: "No driver can be at B by then.",
  max_price: "No driver who is in time is cheap enough. Try a higher price.",
  party_size: "The drivers nearby have no free seat.",
  other_riders: "Other riders leave the cars nearby no room, detour or time.",
  max_detour: "The detour is longer than the drivers nearby accept.",
  driver_late: "The drivers nearby would miss their own deadlines.",
};

const fleet = new Fleet();
// `turn` rises with every choice, so that a slow answer to an earlier one is dropped.
const state = { map: null, ride: null, network: null, settings: null, request: null, match: null, chosen: 0, turn: 0, isDown: false };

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
  const [network, settings] = await Promise.all([call("network"), call("settings")]);
  Object.assign(state, { network, settings });
  Object.assign(byId("credit"), { textContent: network.attribution, hidden: !network.attribution });
  state.map ??= new CityMap(network.bounds, guarded(pick), markDown);
  state.ride ??= new Ride(state.map);
  byId("sign-in").hidden = true;
  byId("currency").textContent = settings.currency;
  byId("max-price").value ||= +(7 * settings.price_per_km).toPrecision(3);
  showChoices();
  const booking = await resume();
  await fleet.refresh();
  await fleet.skipToTrips();
  showFleet();
  byId("trip").hidden = false;
  byId("booking").scrollIntoView({ block: "nearest" });
  if (booking) return say("");
  say(fleet.drivers.length || fleet.runs.length ? START : "No driver is registered yet, so there will be no offers.");
}

// After a reload, the booking is shown again with its places and its hour.
async function resume() {
  state.ride.isOnMap = true;
  const booking = await state.ride.refresh();
  if (!booking) return null;
  writePoint("origin", booking.origin);
  writePoint("destination", booking.destination);
  if (Date.parse(booking.ready_at) > Date.now()) writeTime(Date.parse(booking.ready_at));
  state.map.showPins(booking.origin, booking.destination);
  return booking;
}

function markDown(error) {
  state.isDown = true;
  fail(error);
}

// While offers are shown, the drivers stay where the match saw them.
function showFleet() {
  byId("summary").textContent = `${fleet.summary()} · ${state.network.source}`;
  if (!state.match) state.map.showFleet(fleet.drivers, fleet.runs);
}

async function refresh() {
  await Promise.all([fleet.refresh(), state.ride.refresh()]);
  showFleet();
  if (state.isDown) {
    state.isDown = false;
    state.map.roads.redraw();
    say("Connected again.");
  }
}

async function keepRefreshing() {
  if (state.map && byId("sign-in").hidden && !document.hidden) await refresh().catch(markDown);
  setTimeout(keepRefreshing, REFRESH_MS);
}

function clearResult() {
  state.turn += 1;
  state.match = null;
  state.ride.isOnMap = false;
  byId("result").hidden = true;
  state.map.clearResult();
  state.map.showPins(readPoint("origin"), readPoint("destination"));
  showFleet();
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

async function pickAtRandom() {
  if (await fleet.pickRide(state.settings)) return search();
  say("That needs a few drivers, or a planned trip. Click the map instead.");
}

// The offers of another time would hide this hour's trips.
async function changeTime() {
  showChoices();
  if (state.match) {
    clearResult();
    say("");
  }
  await refresh();
}

async function search() {
  const request = readRequest();
  if (!request.origin || !request.destination) return say("Write each place as longitude, latitude; or click the map.", "error");
  if (!byId("trip").reportValidity()) return;
  clearResult();
  const { turn } = state;
  say("Matching…", "busy");
  const match = await call("matches", request);
  if (turn !== state.turn) return;
  Object.assign(state, { request, match });
  const beaten = new Set(match.offers.filter((offer) => isBeaten(offer, match.offers)).map((offer) => offer.driver_id));
  // A match has rough places, where its routes begin. The other live drivers stay where the fleet has them.
  const places = new Map(fleet.drivers.map(([id, lon, lat]) => [id, [lon, lat]]));
  state.map.showDrivers(match.explanation.drivers.map(([id, lon, lat, fate]) =>
    [id, ...((fate !== "offered" && places.get(id)) || [lon, lat]), beaten.has(id) ? "beaten" : fate]));
  if (!request.ready_at && !request.arrive_by) state.map.showCircle(request.origin, match.explanation.radius_m);
  if (match.reason) return say(`No offer. ${NO_OFFER[match.reason] ?? ""}`);
  say(offersText(match, beaten.size));
  byId("result").hidden = false;
  showList(match, request, guarded(choose));
  await choose(0);
  byId("status").scrollIntoView({ block: matchMedia("(max-width: 760px)").matches ? "start" : "nearest" });
}

function offersText({ offers, is_truncated }, beaten) {
  if (beaten) return `${counted(offers.length, "offer")}${is_truncated ? ", of more" : ""}. In grey: ${beaten} that another beats.`;
  return offers.length === 1 ? "One offer, which no other driver beats." : `${offers.length} offers that no other driver beats.`;
}

async function choose(index) {
  const { match } = state;
  const offer = match.offers[index];
  const turn = ++state.turn;
  state.chosen = index;
  byId("offers").elements[index].checked = true;
  showPlot(match, state.request, index, guarded(choose));
  showBreakdown(offer, match.currency, state.settings.price_per_km);
  const stops = described(offer.stops);
  listStops(byId("offered-stops"), stops);
  state.map.showStops(stops);
  byId("book").textContent = `Book for ${money(offer.price, match.currency)}`;
  const route = await call(`matches/${match.id}/offers/${encodeURIComponent(offer.driver_id)}/route?fastest=true`);
  if (turn === state.turn) state.map.showRoute(route);
}

async function book() {
  const { match, chosen } = state;
  say("Booking…", "busy");
  await state.ride.book(match, match.offers[chosen].driver_id, `${match.id}-${chosen}`);
  state.turn += 1;
  state.match = null;
  byId("result").hidden = true;
  state.map.circle.clearLayers();
  say("");
  byId("booking").focus();
  await refresh();
  byId("booking").scrollIntoView({ block: "nearest" });
}

async function cancel() {
  await state.ride.cancel();
  byId("booking").focus();
  clearResult();
  say(START);
}

byId("sign-in").addEventListener("submit", guarded(() => (setKey(byId("key").value), open())));
byId("trip").addEventListener("submit", guarded(search));
byId("share").addEventListener("change", showChoices);
byId("timing").addEventListener("change", guarded(changeTime));
byId("time").addEventListener("change", guarded(changeTime));
byId("all").addEventListener("change", guarded(async () => state.match && search()));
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
