// Running what the user asks for, and saying so if it is refused.

import { Refusal } from "./api.js";
import { byId } from "./dom.js";
import { say, update } from "./state.js";
import { inRidersWords } from "./words.js";

export function fail(error) {
  if (!(error instanceof Refusal)) throw error;
  if (error.code === "unauthorized") update({ needsKey: true });
  if (error.isUnanswered) update({ isDown: true });
  say(inRidersWords(error), "error");
}

// The second click of a double one is passed over, since another button may have come under it by then.
export const guarded = (action) => async (event) => {
  event?.preventDefault?.();
  if (!(event?.detail > 1)) await action(event).catch(fail);
};

export const on = (id, kind, action) => byId(id).addEventListener(kind, guarded(action));
