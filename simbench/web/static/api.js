// Talks to the server.

const GONE =
  "simbench does not answer. If its window was closed, start it again and leave this tab open: " +
  "what you typed here is then saved.";

export class Refusal extends Error {
  constructor(details) {
    super(details.cause);
    this.details = details;
  }
}

export function showBanner(text) {
  const banner = document.getElementById("banner");
  banner.textContent = text;
  banner.hidden = !text;
}

/** `body` is sent as it is if it is a file, and otherwise as JSON. */
export async function ask(method, address, body) {
  const content = body === undefined || body instanceof Blob ? body : JSON.stringify(body);
  const response = await fetch(address, { method, body: content }).catch(() => null);
  if (!response || response.status === 403) {
    showBanner(GONE);
    throw new Refusal({ cause: "simbench does not answer", isGone: true });
  }
  if (document.getElementById("banner").textContent === GONE) showBanner("");
  const answer = await response.json().catch(() => ({}));
  if (!response.ok) {
    throw new Refusal(answer.error ?? { cause: `the request failed (${response.status})` });
  }
  return answer;
}

export async function openNew(keys) {
  const { study } = await ask("POST", "/api/work", keys);
  location.assign(`/work/${encodeURIComponent(study)}`);
}
