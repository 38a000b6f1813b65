// Calls to the service. The key is kept for this tab alone.

export class Refusal extends Error {
  constructor(message, code) {
    super(message);
    this.code = code;
    this.isUnanswered = ["unreachable", "timed_out", "unavailable", "error"].includes(code); // It may have been done.
  }
}

// For a `catch`: what has ended or is gone is null.
export const unlessGone = (error) => (["not_found", "conflict"].includes(error.code) ? null : Promise.reject(error));

export const itineraryOf = ({ driver_id, trip_id, run_date }) =>
  call(trip_id === null ? `drivers/${encodeURIComponent(driver_id)}/itinerary` : `trips/${encodeURIComponent(trip_id)}/itinerary${run_date ? `?on=${run_date}` : ""}`);

export const hasKey = () => Boolean(sessionStorage.getItem("key"));
export const setKey = (key) => sessionStorage.setItem("key", key.replace(/[^!-~]/g, ""));

// A link may bring the key after its #, which no server sees. It is taken out of the address at once.
export function takeKeyFromLink() {
  const key = new URLSearchParams(location.hash.slice(1)).get("key");
  if (key) {
    setKey(key);
    history.replaceState(null, "", location.pathname);
  }
  return Boolean(key);
}

export async function call(path, body, headers = {}) {
  let response, answer;
  try {
    response = await fetch(`v1/${path}`, {
      method: body ? "POST" : "GET",
      body: body && JSON.stringify(body),
      headers: { Authorization: `Bearer ${sessionStorage.getItem("key")}`, "Content-Type": "application/json", ...headers },
    });
    answer = await response.json();
  } catch {
    throw new Refusal("The service cannot be reached. Is it still running?", "unreachable");
  }
  if (!response.ok) throw new Refusal(answer.detail, answer.code);
  return answer;
}
