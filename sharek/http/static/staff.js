// A day's seating: its cars in or out, one car's sheet and route, the unserved, and what it saves.

import { fail, on } from "./actions.js";
import { call, itineraryOf, unlessGone } from "./api.js";
import { byId, counted, element, timeOfDay } from "./dom.js";
import { MINUTE_MS } from "./form.js";
import { same, state, update, watch } from "./state.js";

const STALE_MS = 10_000;
const LONG_SHIFT_MS = 12 * 60 * MINUTE_MS;

export const carsOf = ({ seating, way }) => seating?.cars.filter((car) => car.way === way) ?? [];
export const chosenCar = () => carsOf(state.staff).find((car) => car.trip_id === state.car?.trip_id);

// The date of a shift that is under way, or else of the next.
export async function findDay() {
  const [shift] = await call(`shifts?${new URLSearchParams({ since: new Date(Date.now() - LONG_SHIFT_MS).toISOString(), limit: 1 })}`);
  if (shift) update({ staff: { ...state.staff, day: (byId("day").value = shift.day) } });
}

export async function refreshStaff() {
  const { day, askedAt = 0 } = state.staff;
  if (state.view !== "staff" || !day || Date.now() - askedAt < STALE_MS) return;
  const seating = await call(`seating?since=${day}&until=${day}`);
  if (day !== state.staff.day) return;
  const isNew = !same(seating, state.staff.seating);
  update({ staff: { ...state.staff, askedAt: Date.now(), ...(isNew && { seating }) } });
  if (isNew && chosenCar()) await chooseCar(chosenCar());
}

// A car that is over has no itinerary, and keeps its straight lines.
export async function chooseCar({ trip_id, driver_id }) {
  const [car, { day }] = [{ trip_id }, state.staff];
  update({ car });
  const [sheets, itinerary] = await Promise.all([
    call(`sheets?${new URLSearchParams({ driver_id, since: day, until: day })}`),
    itineraryOf({ trip_id }).catch(unlessGone),
  ]);
  if (state.car === car) update({ car: { trip_id, sheet: sheets.find((sheet) => sheet.trip_id === trip_id), line: itinerary?.route.line } });
}

function totalsText(seating) {
  if (!seating) return state.staff.day ? "Loading…" : "There is no shift to come. Choose a date, or import a roster.";
  const { totals, alone, unseated } = seating;
  const open = unseated ? ` ${counted(unseated, "shift")} of this date ${unseated === 1 ? "is" : "are"} not seated.` : "";
  if (!totals.shifts) return `No seating is booked for this date.${open}`;
  const km = Math.round(alone.km - totals.km).toLocaleString("en");
  return `${counted(totals.cars, "car")} for ${counted(totals.shifts, "shift")}. That saves ${counted(alone.cars - totals.cars, "car")} and ${km} km, against each driving alone.${open}`;
}

function carRow(car) {
  const radio = element("input", { type: "radio", name: "car", value: car.trip_id });
  radio.addEventListener("change", () => chooseCar(car).catch(fail));
  return element("label", {}, radio,
    element("span", { class: "driver" }, car.driver_id),
    element("b", {}, timeOfDay(car.depart_at, car.time_zone)),
    element("small", {}, car.rider_ids.length ? `with ${car.rider_ids.join(", ")}` : "alone"));
}

watch(() => [state.staff.seating, state.staff.way, state.staff.day], (seating) => {
  const [cars, unserved] = [carsOf(state.staff), seating?.unserved ?? []];
  byId("totals").textContent = totalsText(seating);
  byId("cars").replaceChildren(...cars.map(carRow));
  byId("cars").hidden = !cars.length;
  byId("unserved").hidden = !unserved.length;
  byId("unserved-count").textContent = `${unserved.length.toLocaleString("en")} unserved`;
  byId("unserved-list").replaceChildren(...unserved.map((each) => element("li", {}, element("b", {}, each.person_id), ` ${each.message}`)));
});

watch(() => [chosenCar(), state.car?.sheet], (car, sheet) => {
  Object.assign(byId("sheet"), { hidden: !(car && sheet), textContent: sheet?.text ?? "" });
  for (const radio of byId("cars").elements) radio.checked = radio.value === car?.trip_id;
  if (car) for (const shown of [byId("cars").querySelector(":checked").parentElement, byId("sheet")]) shown.scrollIntoView({ block: "nearest" });
});

on("day", "change", () => (update({ staff: { way: state.staff.way, day: byId("day").value, seating: null } }), refreshStaff()));
on("way", "change", async () => update({ staff: { ...state.staff, way: byId("way").value } }));
