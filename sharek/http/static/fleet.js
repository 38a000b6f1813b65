// Who is there before a search: the live drivers, and the planned runs of the form's hour.

import { call, itineraryOf } from "./api.js";
import { counted, dayAndTime, timeOfDay } from "./dom.js";
import { MINUTE_MS, isByDeadline, isTyped, leadMs, readTime, suggest, suggestTime, writePoint } from "./form.js";
import { state, update } from "./state.js";

const USUAL_RIDE_M = 2500;

const anyOf = (things) => things[Math.floor(Math.random() * things.length)];
const misfit = (a, b) => Math.abs(L.latLng(a.lat, a.lon).distanceTo([b.lat, b.lon]) - USUAL_RIDE_M);
const hourOfForm = () => readTime() && new Date(readTime() - leadMs()).toISOString();

export const usualPrice = () => +(7 * state.settings.price_per_km).toPrecision(3);

// Drivers move, so they are asked for each time. Trips are once a minute, or for another hour.
export async function refreshFleet() {
  const [drivers] = await Promise.all([call("map/drivers"), refreshRuns()]);
  update({ fleet: { ...state.fleet, drivers } });
}

async function refreshRuns() {
  const since = hourOfForm();
  if (since === state.fleet.since && Date.now() - state.fleet.askedAt < MINUTE_MS) return;
  const { runs, next_at } = await call(since ? `map/trips?since=${since}` : "map/trips");
  if (since === hourOfForm()) update({ fleet: { ...state.fleet, runs, since, nextAt: next_at, askedAt: Date.now() } });
}

// Sets the form to the hour of the next departure, if there is nothing else to see.
export async function skipToTrips() {
  const { drivers, runs, nextAt } = state.fleet;
  if (drivers.length || runs.length || !nextAt) return;
  suggestTime(Date.parse(nextAt) + leadMs());
  await refreshRuns();
}

export function summary({ drivers, runs, since, nextAt }) {
  if (!runs.length && !nextAt) return counted(drivers.length, "driver");
  const hour = since ? `${dayAndTime(since)} to ${timeOfDay(Date.parse(since) + 60 * MINUTE_MS)}` : "in the next hour";
  const trips = `${counted(runs.length, "planned trip")} ${hour}`;
  return drivers.length ? `${counted(drivers.length, "driver")} · ${trips}` : trips;
}

// Fills the form with a ride that somebody is likely to offer, but for what the rider typed. Returns whether it could.
export async function suggestRide() {
  await refreshRuns();
  await skipToTrips();
  const { drivers, runs } = state.fleet;
  if (runs.length && (readTime() || drivers.length < 2)) return rideAlong(runs);
  if (drivers.length < 2) return false;
  const place = () => (([, lon, lat]) => ({ lon, lat }))(anyOf(drivers)); // Drivers are on roads.
  const origin = place();
  writePoint("origin", origin);
  writePoint("destination", Array.from({ length: 300 }, place).sort((a, b) => misfit(origin, a) - misfit(origin, b))[0]);
  return true;
}

// The whole way of a planned run: of a few, that of the most usual length, or else that nearest to the rider's own time.
async function rideAlong(runs) {
  const { price_per_km, stop_time_s, margin } = state.settings;
  const few = Array.from({ length: 5 }, () => anyOf(runs)).sort((a, b) => misfit(a.origin, a.destination) - misfit(b.origin, b.destination));
  const rides = await Promise.all((isTyped("time") ? few : few.slice(0, 1)).map(async (run) => {
    const { stops, route } = await itineraryOf(run);
    const [start, end] = [stops[0], stops.at(-1)].map((stop) => Date.parse(stop.at));
    return { run, route, at: isByDeadline() ? end + margin * (end - start) + 1000 * stop_time_s + MINUTE_MS : start };
  }));
  const [{ run, route, at }] = rides.sort((a, b) => Math.abs(a.at - readTime()) - Math.abs(b.at - readTime()));
  writePoint("origin", run.origin);
  writePoint("destination", run.destination);
  suggestTime(at);
  suggest("max-price", Math.max(usualPrice(), +((route.length_m / 1000 + 2) * price_per_km).toPrecision(3)));
  return true;
}
