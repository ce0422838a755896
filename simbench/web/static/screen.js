// Puts a screen together.

import "./home.js";
import { Panel } from "./answer.js";
import { openNew } from "./api.js";
import { button, debounced, element, fill } from "./dom.js";
import { choose, command, fieldNamed, options, setUpFields } from "./fields.js";
import { changed, fileAddress, form, onChange, screen, studyName } from "./study.js";

const PAUSE = 120; // milliseconds of no typing, after which a live answer is renewed

const protocols = form.screen === "compare" ? await import("./protocols.js") : null;
const runSheet = form.screen === "plan" && (await import("./run_sheet.js"));
const sheet = screen.sheet && (await import("./sheet.js"));

function request() {
  const keepsModel = Boolean(fieldNamed("save_model") && form.fields.save_model);
  const asked = { command: command(), options: options(), save_model: keepsModel };
  return protocols
    ? { task: "compare", ...asked, table: protocols.protocolTable() }
    : { task: "answer", ...asked };
}

const essence = ({ command, options, table, save_model }) =>
  JSON.stringify([command, options, table, save_model]);

function modelActions(model) {
  const goOn = (screen, fields) => () =>
    openNew({ screen, from: studyName(), files: { model }, fields });
  return element(
    "div",
    { class: "actions" },
    button("Qualify with this model", goOn("qualify", { known_by: "model" })),
    button("Remaining life with it", goOn("life", {})),
    element("a", { class: "button", href: fileAddress(model) }, "Download it"),
  );
}

const panel = new Panel("answer", {
  extras: (answer) => [
    answer.plans && runSheet.planActions(answer),
    answer.model && modelActions(answer.model),
  ],
  blame: (error) => protocols?.blameGroup(error),
  take: (added) => {
    choose(added);
    if (!screen.is_live) run(true);
  },
});

function run(save) {
  const error = protocols?.missingSetting();
  if (!error) return panel.slot.start({ ...request(), save });
  panel.slot.cancel().then(() => panel.slot.onNews({ state: "failed", error }));
}

const isStale = () => !panel.request || essence(panel.request) !== essence(request());

// Anything that was typed before now would be overwritten by the saved form.
for (const part of document.querySelectorAll("[data-needs-script]")) part.hidden = false;
setUpFields();
if (protocols) protocols.setUpProtocols();
if (runSheet) runSheet.setUpRunSheet();
if (sheet) sheet.setUpSheet();

const title = document.getElementById("title");
title.value = form.title;
title.addEventListener("input", () => {
  form.title = title.value;
  changed({ quietly: true });
});

document.getElementById("form").addEventListener("submit", (event) => {
  event.preventDefault();
  run(true);
  const card = panel.root.closest(".card");
  const isLow = card.getBoundingClientRect().top > window.innerHeight / 2;
  if (isLow && !screen.is_live) card.scrollIntoView({ behavior: "smooth" });
});
onChange(() => panel.markStale(isStale()));
panel.restore();
panel.markStale(isStale());

if (screen.is_live) {
  onChange(() => panel.slot.giveWay());
  onChange(debounced(() => run(false), PAUSE));
  if (isStale() && !panel.job) run(false);
} else if (!panel.kept) {
  const hint = `Press “${screen.button}”. The form has an example, for you to type over.`;
  fill(panel.root.querySelector(".shown"), element("p", { class: "empty" }, hint));
}
