// The study that this page shows. Its form is saved after every change.

import { ask, showBanner } from "./api.js";
import { debounced } from "./dom.js";

const RETRY = 2000; // milliseconds, while the server is gone

export const start = JSON.parse(document.getElementById("start").textContent);
export const { form, screen } = start;

let name = start.study;
let isUnsaved = false;
let isSaving = false;
const listeners = [];
const status = document.getElementById("saved");

export const studyName = () => name;
export const address = (part) => `/work/${encodeURIComponent(name)}/${part}`;
export const fileAddress = (file) =>
  address(`files/${file.split("/").map(encodeURIComponent).join("/")}`);
export const askStudy = (method, part, body) => ask(method, `/api${address(part)}`, body);

export function onChange(listener) {
  listeners.push(listener);
}

/** Call it after any change to `form`. A quiet change leaves the answer as it is. */
export function changed({ quietly = false } = {}) {
  isUnsaved = true;
  status.textContent = "saving…";
  saveSoon();
  if (!quietly) for (const listener of listeners) listener();
}

export async function upload(file) {
  return (await askStudy("POST", `files?name=${encodeURIComponent(file.name)}`, file)).file;
}

async function save() {
  if (isSaving || !isUnsaved) return;
  [isSaving, isUnsaved] = [true, false];
  try {
    const saved = await askStudy("PUT", "form", form);
    form.revision = saved.revision;
    if (saved.study !== name) goOnIn(saved.study);
    if (isUnsaved) saveSoon();
    else status.textContent = "saved";
  } catch {
    isUnsaved = true;
    status.textContent = "not saved yet";
    setTimeout(save, RETRY);
  }
  isSaving = false;
}

const saveSoon = debounced(save, 150);

function goOnIn(copy) {
  showBanner(`Another tab has changed ${name}. To lose neither, this tab goes on as ${copy}.`);
  name = copy;
  history.replaceState(null, "", address("").slice(0, -1));
}

// A tab that comes back into view takes up what another has saved meanwhile.
window.addEventListener("focus", async () => {
  const saved = await askStudy("GET", "form").catch(() => form);
  if (!isUnsaved && !isSaving && saved.revision > form.revision) location.reload();
});

window.addEventListener("beforeunload", (event) => {
  if (!isUnsaved) return;
  if (isSaving || status.textContent === "not saved yet") event.preventDefault();
  else
    fetch(`/api${address("form")}`, { method: "PUT", body: JSON.stringify(form), keepalive: true });
});
