// From two places to a chosen offer.

import { fail, on } from "./actions.js";
import { call } from "./api.js";
import { book } from "./bookings.js";
import { byId, counted, dayAndTime, money } from "./dom.js";
import { refreshFleet, suggestRide } from "./fleet.js";
import { showChoices, writePoint } from "./form.js";
import { isBeaten, showBreakdown, showList, showPlot } from "./offers.js";
import { same, say, state, update, watch } from "./state.js";
import { described, listStops } from "./stops.js";
import { NO_OFFER } from "./words.js";

export const chosenOffer = () => state.search?.match?.offers[state.search.chosen];

export async function pick(point) {
  const { origin, destination } = state.request;
  if (origin && !destination) {
    writePoint("destination", point);
    return search();
  }
  writePoint("origin", point);
  writePoint("destination", null);
  say("Now click where the rider is going.");
}

async function pickAtRandom() {
  if (await suggestRide()) return search();
  const { nextAt } = state.fleet;
  say(nextAt ? `No trip is planned for that hour. The next leaves: ${dayAndTime(nextAt)}.` : "That needs a few drivers, or a planned trip. Click the map instead.");
}

// An answer counts only if its search is still the page's.
async function search() {
  update({ search: null });
  const { request } = state;
  if (!request.origin || !request.destination) return say("Write each place as longitude, latitude; or click the map.", "error");
  if (same(request.origin, request.destination)) return say("A and B are the same place. Choose where the rider is going.", "error");
  if (!byId("trip").reportValidity()) return;
  const asked = { request };
  update({ search: asked, message: { text: "Matching…", kind: "busy" } });
  try {
    const match = await call("matches", { ...request, as_typed: undefined });
    if (state.search !== asked) return;
    update({ search: { request, match, chosen: 0 }, message: { text: outcome(match), kind: match.reason ? "" : "offers" } });
    if (!match.reason) await choose(0);
  } catch (error) {
    if (state.search?.request === request) fail(error);
  }
}

function outcome({ offers, is_truncated, reason }) {
  const beaten = offers.filter((offer) => isBeaten(offer, offers)).length;
  if (reason) return `No offer. ${NO_OFFER[reason] ?? ""}`;
  if (beaten) return `${counted(offers.length, "offer")}${is_truncated ? ", of more" : ""}. In grey: ${beaten} that another beats.`;
  return offers.length === 1 ? "One offer, which no other driver beats." : `${offers.length} offers that no other driver beats.`;
}

async function choose(chosen) {
  const search = { ...state.search, chosen, route: null };
  update({ search });
  const route = await call(`matches/${search.match.id}/offers/${encodeURIComponent(chosenOffer().driver_id)}/route?fastest=true`);
  if (state.search === search) update({ search: { ...search, route } });
}

// The offers go at once, whatever the answer is.
async function bookChosen() {
  update();
  if (!chosenOffer()) return;
  const offer = { match_id: state.search.match.id, driver_id: chosenOffer().driver_id };
  const key = `${offer.match_id}-${state.search.chosen}`;
  update({ search: null, message: null });
  await book(key, offer);
}

watch(() => [state.request], showChoices);

watch(() => [state.search?.match], (match) => match && showList(match, state.search.request, (index) => choose(index).catch(fail)));

watch(() => [chosenOffer(), state.view], (offer, view) => {
  byId("result").hidden = !offer || view !== "ride";
  if (!offer) return;
  const { match, request, chosen } = state.search;
  byId("offers").elements[chosen].checked = true;
  showPlot(match, request, chosen, (index) => choose(index).catch(fail));
  showBreakdown(offer, match.currency, state.settings.price_per_km);
  listStops(byId("offered-stops"), described(offer.stops));
  byId("book").textContent = `Book for ${money(offer.price, match.currency)}`;
});

on("trip", "submit", search);
on("random", "click", pickAtRandom);
on("book", "click", bookChosen);
for (const id of ["timing", "time"]) on(id, "change", refreshFleet);
on("all", "input", async () => state.search?.match && search()); // before the form's own listener takes the offers away
byId("trip").addEventListener("input", () => update());
byId("trip").addEventListener("change", () => update());
