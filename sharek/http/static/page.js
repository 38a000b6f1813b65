// Opening the page, keeping it fresh, and what the map shows of its state.

import { fail, guarded, on } from "./actions.js";
import { call, hasKey, setKey, takeKeyFromLink } from "./api.js";
import { followedRide, refreshRides, resumeRides } from "./bookings.js";
import { byId, setText } from "./dom.js";
import { refreshFleet, skipToTrips, summary, usualPrice } from "./fleet.js";
import { suggest } from "./form.js";
import { CityMap } from "./map.js";
import { isBeaten } from "./offers.js";
import { chosenOffer, pick } from "./search.js";
import { carsOf, chooseCar, chosenCar, findDay, refreshStaff } from "./staff.js";
import { isOpen, say, state, update, watch } from "./state.js";
import { described } from "./stops.js";

const REFRESH_MS = 2000;
const PHONE = "(max-width: 760px)";

let map = null;

async function open() {
  say("Loading the network…", "busy");
  const [network, settings] = await Promise.all([call("network"), call("settings")]);
  map ??= new CityMap(network.bounds, guarded(async (point) => state.view === "ride" && pick(point)), fail);
  update({ settings });
  suggest("max-price", usualPrice());
  await Promise.all([resumeRides().catch(fail), findDay()]);
  await refreshFleet();
  await skipToTrips();
  const hasCars = state.fleet.drivers.length || state.fleet.runs.length;
  update({ network, needsKey: false });
  if (state.message?.kind === "error") return;
  if (state.rides.length) return say(""), byId("booking").scrollIntoView({ block: "nearest" });
  if (!hasCars && state.staff.day) return say(""), turnTo("staff");
  say(hasCars ? "Click the map where the rider waits." : "No driver is registered yet, so there will be no offers.", "greeting");
}

async function turnTo(view) {
  update({ view, message: null });
  await refreshStaff();
}

async function refresh() {
  await Promise.all([refreshFleet(), refreshRides(), refreshStaff()]);
  if (state.isDown) {
    map.roads.redraw();
    update({ isDown: false, message: { text: "Connected again." } });
  }
}

async function keepRefreshing() {
  if (isOpen() && !document.hidden) await refresh().catch(fail);
  setTimeout(keepRefreshing, REFRESH_MS);
}

watch(() => [isOpen(), state.needsKey, state.view], (isShown, needsKey, view) => {
  byId("sign-in").hidden = !needsKey;
  byId("views").hidden = !isShown;
  byId("trip").hidden = !isShown || view !== "ride";
  byId("staff").hidden = !isShown || view !== "staff";
  for (const each of ["ride", "staff"]) byId(`to-${each}`).setAttribute("aria-pressed", each === view);
  if (needsKey) byId("key").focus();
});

watch(() => [state.network, state.fleet], (network, fleet) => {
  if (!network) return;
  Object.assign(byId("credit"), { textContent: network.attribution, hidden: !network.attribution });
  setText(byId("currency"), state.settings.currency);
  setText(byId("summary"), `${summary(fleet)} · ${network.source}`);
});

// Each answer is brought into view, and on a phone its offers with it. That the service is still away is not news.
watch(() => [state.message?.text, state.message?.kind, state.isDown || state.message], (text = "", kind = "") => {
  Object.assign(byId("status"), { textContent: text, className: kind, hidden: !text });
  if (kind !== "greeting") byId("status").scrollIntoView({ block: kind === "offers" && matchMedia(PHONE).matches ? "start" : "nearest" });
});

watch(() => [state.isKeyboard && state.view === "ride"], (isShown) => byId("view").classList.toggle("by-keyboard", isShown));

// While offers are shown, the drivers stay where the match saw them.
watch(() => [map, state.view, state.view === "staff" ? state.staff.seating : (state.search?.match ?? state.fleet), state.staff.way], (drawn, view) => {
  if (!drawn) return;
  const { match, request } = (view === "ride" && state.search) || {};
  map.showCircle(match && !request.ready_at && !request.arrive_by && request.origin, match?.explanation.radius_m);
  if (view === "staff") return map.showSeating(carsOf(state.staff), state.staff.seating?.unserved ?? [], (car) => chooseCar(car).catch(fail), state.staff.day);
  if (!match) return map.showFleet(state.fleet.drivers, state.fleet.runs);
  const beaten = new Set(match.offers.filter((offer) => isBeaten(offer, match.offers)).map((offer) => offer.driver_id));
  // A match has rough places, where its routes begin. The other live drivers stay where the fleet has them.
  const places = new Map(state.fleet.drivers.map(([id, lon, lat]) => [id, [lon, lat]]));
  map.showDrivers(match.explanation.drivers.map(([id, lon, lat, fate]) =>
    [id, ...((fate !== "offered" && places.get(id)) || [lon, lat]), beaten.has(id) ? "beaten" : fate]));
});

watch(() => [map, state.request, state.view], (drawn, { origin, destination }, view) => drawn?.showPins(...(view === "ride" ? [origin, destination] : [])));

// The one route on the map: the seating's chosen car, or the chosen offer, or else the ride that is followed.
function routeToShow() {
  const [car, offer, ride] = [chosenCar(), chosenOffer(), followedRide()];
  if (state.view === "staff") return car ? { kind: "car", subject: car.trip_id, stops: car.stops, line: state.car.line } : {};
  if (offer) return { kind: "offer", subject: offer, stops: offer.stops, line: state.search.route };
  if (ride && state.itinerary) return { kind: "ride", subject: ride.booking.id, stops: state.itinerary.stops, line: state.itinerary.route.line };
  return {};
}

const isAtHome = ({ kind }) => kind !== (state.staff.way === "in" ? "drop_off" : "pickup");

watch(() => {
  const { kind, subject, stops, line } = routeToShow();
  return [map, kind, subject, stops, line];
}, (drawn, kind, subject, stops = [], line) => {
  drawn?.showStops(kind === "car" ? described(stops.filter(isAtHome)) : described(stops, kind === "ride" && subject));
  drawn?.showRoute(line, kind, subject);
});

on("sign-in", "submit", () => (setKey(byId("key").value), open()));
for (const view of ["ride", "staff"]) on(`to-${view}`, "click", () => turnTo(view));
addEventListener("keydown", () => update({ isKeyboard: true }), true);
addEventListener("pointerdown", () => state.isKeyboard && update({ isKeyboard: false }), true); // Nothing may move under a finger.
addEventListener("hashchange", () => takeKeyFromLink() && location.reload());

takeKeyFromLink();
if (hasKey()) {
  await guarded(open)();
} else {
  update({ needsKey: true });
  say("This page needs an API key. Make one with: sharek keys create NAME");
}
keepRefreshing();
