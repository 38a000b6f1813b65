// Who is there before a search: the live drivers, and the planned runs of the form's hour.

import { call, itineraryOf } from "./api.js";
import { byId, counted, dayAndTime, timeOfDay } from "./dom.js";
import { MINUTE_MS, isByDeadline, leadMs, readTime, writePoint, writeTime } from "./form.js";

const USUAL_RIDE_M = 2500;

const anyOf = (things) => things[Math.floor(Math.random() * things.length)];
const misfit = (a, b) => Math.abs(L.latLng(a.lat, a.lon).distanceTo([b.lat, b.lon]) - USUAL_RIDE_M);

export class Fleet {
  drivers = [];
  runs = [];
  nextAt = null; // The next departure, if the hour has none.
  #since = null;
  #askedAt = 0;

  // Drivers move, so they are asked for each time. Trips are once a minute, or for another hour.
  async refresh() {
    [this.drivers] = await Promise.all([call("map/drivers"), this.#refreshRuns()]);
  }

  async #refreshRuns() {
    const since = readTime() && byId("time").checkValidity() ? new Date(readTime() - leadMs()).toISOString() : null;
    if (since === this.#since && Date.now() - this.#askedAt < MINUTE_MS) return;
    [this.#since, this.#askedAt] = [since, 0];
    const { runs, next_at } = await call(since ? `map/trips?since=${since}` : "map/trips");
    if (since === this.#since) [this.runs, this.nextAt, this.#askedAt] = [runs, next_at, Date.now()];
  }

  // Sets the form to the hour of the next departure, if there is nothing else to see.
  async skipToTrips() {
    if (this.drivers.length || this.runs.length || !this.nextAt) return;
    writeTime(Date.parse(this.nextAt) + leadMs());
    await this.#refreshRuns();
  }

  summary() {
    const drivers = counted(this.drivers.length, "driver");
    if (!this.runs.length && !this.nextAt) return drivers;
    const from = Date.parse(this.#since);
    const hour = this.#since ? `${dayAndTime(from)} to ${timeOfDay(from + 60 * MINUTE_MS)}` : "in the next hour";
    const trips = `${counted(this.runs.length, "planned trip")} ${hour}`;
    return this.drivers.length ? `${drivers} · ${trips}` : trips;
  }

  // Fills the form with a ride that somebody is likely to offer. Returns whether it could.
  async pickRide(settings) {
    await this.#refreshRuns();
    await this.skipToTrips();
    if (this.runs.length && (readTime() || this.drivers.length < 2)) return this.#rideAlong(settings);
    if (this.drivers.length < 2) return false;
    const place = () => (([, lon, lat]) => ({ lon, lat }))(anyOf(this.drivers)); // Drivers are on roads.
    const origin = place();
    writePoint("origin", origin);
    writePoint("destination", Array.from({ length: 300 }, place).sort((a, b) => misfit(origin, a) - misfit(origin, b))[0]);
    return true;
  }

  // The whole way of a planned run, at its own time.
  async #rideAlong({ price_per_km, stop_time_s, margin }) {
    const some = Array.from({ length: 5 }, () => anyOf(this.runs));
    const [run] = some.sort((a, b) => misfit(a.origin, a.destination) - misfit(b.origin, b.destination));
    const { stops, route } = await itineraryOf(run);
    writePoint("origin", run.origin);
    writePoint("destination", run.destination);
    const [start, end] = [stops[0], stops.at(-1)].map((stop) => Date.parse(stop.at));
    writeTime(isByDeadline() ? end + margin * (end - start) + 1000 * stop_time_s + MINUTE_MS : start);
    const price = +((route.length_m / 1000 + 2) * price_per_km).toPrecision(3);
    byId("max-price").value = Math.max(byId("max-price").value, price);
    return true;
  }
}
