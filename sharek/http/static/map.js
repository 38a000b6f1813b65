// The map: roads, drivers, planned trips, the rider's two pins, Phase I's circle, a seating, a route and its stops.

import { byId, colour, element, swatch } from "./dom.js";
import { RoadLayer } from "./roads.js";
import { badge } from "./stops.js";

// In the order of drawing.
const KINDS = {
  silent: "Silent",
  planned: "Planned trips",
  available: "Available",
  booked: "Booked",
  unavailable: "Booked, silent or full",
  phase_1: "Phase I: too far away",
  phase_2: "Phase II: ruled out by bounds",
  phase_3: "Phase III: ruled out by road",
  beaten: "Offered, but beaten",
  offered: "Offered",
  rides: "Riders",
  drives: "Drivers",
  unserved: "Unserved",
  work: "Workplaces",
};
const DOUBLE_CLICK_MS = 350;

export class CityMap {
  #fitted = {}; // By kind, what the view was last moved to.

  constructor([west, south, east, north], onPick, onError) {
    const bounds = L.latLngBounds([south, west], [north, east]);
    this.map = L.map("map", { attributionControl: false, preferCanvas: true, maxZoom: 19, zoomSnap: 0.5, zoomAnimation: false });
    this.map.fitBounds(bounds).setMinZoom(this.map.getZoom() - 1).setMaxBounds(bounds.pad(1));
    this.roads = new RoadLayer({ bounds }).on("tileerror", ({ error }) => onError(error)).addTo(this.map);
    [this.circle, this.drivers, this.route, this.pins, this.stops] = [1, 2, 3, 4, 5].map(() => L.layerGroup().addTo(this.map));
    this.above = L.svg({ pane: "shadowPane" });
    this.map.createPane("chosen").style.zIndex = 550;
    this.topmost = L.svg({ pane: "chosen" });
    const pick = ({ lng, lat }) => onPick({ lon: lng, lat });
    // A click picks a point only once it is known not to begin a double one, which zooms.
    let waiting;
    this.map.on("click", ({ latlng, originalEvent }) => originalEvent.detail < 2 && (waiting = setTimeout(pick, DOUBLE_CLICK_MS, latlng)));
    this.map.on("dblclick", () => clearTimeout(waiting));
    byId("map").addEventListener("keydown", (event) => {
      if (event.key === "Enter" && event.target === byId("map")) pick(this.map.getCenter());
    });
  }

  // Planned runs are drawn where they start, with a straight line to where they go. The lines fade as they grow many.
  showFleet(drivers, runs) {
    const lines = runs.map(({ origin, destination }) => [origin, destination].map(({ lon, lat }) => [lat, lon]));
    const style = { color: colour("planned"), weight: 1, opacity: Math.min(0.6, 3 / Math.sqrt(runs.length)), interactive: false };
    const starts = runs.map(({ trip_id, origin }) => [trip_id, origin.lon, origin.lat, "planned"]);
    this.showDrivers([...drivers, ...starts], lines.map((line) => L.polyline(line, style)));
  }

  // Each car is a straight line from stop to stop, which chooses it.
  showSeating(cars, unserved, onChoose, day) {
    const style = { color: colour("drives"), weight: 2, opacity: Math.min(0.6, 4 / Math.sqrt(cars.length)) };
    const lines = cars.map((car) => L.polyline(car.stops.map(({ location }) => [location.lat, location.lon]), style).on("click", () => onChoose(car)));
    const row = ({ lon, lat }, kind) => [null, lon, lat, kind];
    const rows = [];
    const works = new Map();
    for (const { way, stops, rider_ids } of cars) {
      const places = (way === "in" ? stops : [...stops].reverse()).map((stop) => stop.location);
      rows.push(row(places[0], "drives"), ...places.slice(1, 1 + rider_ids.length).map((home) => row(home, "rides")));
      works.set(JSON.stringify(places.at(-1)), row(places.at(-1), "work"));
    }
    rows.push(...unserved.map(({ home }) => row(home, "unserved")), ...works.values());
    this.showDrivers(rows, lines);
    if (rows.length && this.#isNew("seating", day)) this.map.fitBounds(L.latLngBounds(rows.map(([, lon, lat]) => [lat, lon])).pad(0.1), { maxZoom: 15, animate: false });
  }

  // Rows of [id, lon, lat, kind].
  showDrivers(rows, beneath = []) {
    this.drivers.clearLayers();
    for (const layer of beneath) layer.addTo(this.drivers);
    const legend = [];
    const radius = rows.length < 200 ? 4.5 : rows.length > 3000 || innerWidth < 600 ? 2.3 : 3.4;
    for (const [kind, name] of Object.entries(KINDS)) {
      const members = rows.filter((row) => row[3] === kind);
      const stands = ["offered", "beaten", "booked", "unserved", "work"].includes(kind);
      const style = { radius: stands ? 6.5 : radius, fillColor: colour(kind), fillOpacity: 1, color: "#fff", weight: stands ? 2 : 0.6, interactive: false };
      if (["offered", "beaten"].includes(kind)) style.renderer = this.topmost;
      for (const [, lon, lat] of members) L.circleMarker([lat, lon], style).addTo(this.drivers);
      if (members.length) legend.push(element("li", {}, swatch(kind), name, element("b", {}, members.length.toLocaleString("en"))));
    }
    byId("legend").replaceChildren(...legend);
    byId("legend").hidden = !legend.length;
    this.map.invalidateSize({ pan: false }); // The legend takes its room from the map.
  }

  showPins(...points) {
    this.pins.clearLayers();
    points.forEach((point, index) => {
      const icon = L.divIcon({ className: "pin", html: "AB"[index], iconSize: [26, 26] });
      if (point) L.marker([point.lat, point.lon], { icon, interactive: false, keyboard: false }).addTo(this.pins);
    });
  }

  showCircle(centre, radius) {
    if (!centre) return this.circle.clearLayers();
    const style = { radius, color: colour("soft"), weight: 1.2, dashArray: "5 5", fill: false, interactive: false };
    const bounds = L.circle([centre.lat, centre.lon], style).addTo(this.circle.clearLayers()).getBounds();
    if (this.map.getBoundsZoom(bounds) - this.map.getZoom() > 2) this.map.fitBounds(bounds.pad(0.3), { maxZoom: 15, animate: false });
  }

  // This rider's numbers sit on the shoulders of the pins.
  showStops(stops) {
    this.stops.clearLayers();
    for (const stop of stops) {
      const icon = L.divIcon({ className: "", html: badge(stop), iconSize: [19, 19], iconAnchor: stop.isOwn ? [-5, 24] : undefined });
      L.marker([stop.location.lat, stop.location.lon], { icon, interactive: false, keyboard: false, zIndexOffset: stop.number ? 1000 : -1000 }).addTo(this.stops);
    }
  }

  // GeoJSON: an offer's three legs, or an itinerary's one line. The view goes to it once for each `subject`.
  showRoute(line, kind, subject) {
    this.route.clearLayers();
    if (!line) return;
    const draw = (style) => L.geoJSON(line, { style, renderer: this.above, interactive: false }).addTo(this.route);
    const bounds = draw({ color: "#fff", weight: 8 }).getBounds();
    draw(({ properties: { leg = "ride" } }) => ({ color: colour(leg), weight: leg === "ride" ? 5 : 4 }));
    if (!this.#isNew(kind, subject)) return;
    const keepsView = kind === "car" || (this.circle.getLayers().length && !this.stops.getLayers().length);
    const isTiny = this.map.getBoundsZoom(bounds) - this.map.getZoom() > (keepsView ? 2 : 0.5);
    if (isTiny || !this.map.getBounds().contains(bounds)) this.map.fitBounds(bounds.pad(0.2), { maxZoom: 16, animate: false });
  }

  #isNew(kind, subject) {
    const isNew = this.#fitted[kind] !== subject;
    this.#fitted[kind] = subject;
    return isNew;
  }
}
