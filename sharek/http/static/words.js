// What a rider is told of a refusal, or of a match with no offer.

import { dayAndTime } from "./dom.js";
import { readTime } from "./form.js";

export const NO_OFFER = {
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

// The service's own words have ids, the names of fields, and times in UTC.
export function inRidersWords({ code, message }) {
  const pinned = message.replace(/\borigin\b/, "A").replace(/\bdestination\b/, "B");
  if (code === "invalid_input" && message.includes("is in the past") && readTime()) return `${dayAndTime(readTime())} has passed. Choose a later time.`;
  if (["off_road", "invalid_input"].includes(code)) return pinned;
  if (["offer_unavailable", "not_found", "conflict"].includes(code)) return "That is no longer on offer. Find offers again.";
  return message;
}
