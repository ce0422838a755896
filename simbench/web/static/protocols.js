// The table of protocols, with a picture of each that follows the typing.

import { chart, groupClass, scalesFor } from "./chart.js";
import { button, debounced, element, fill, keepingFocus, select } from "./dom.js";
import { clearErrors, options, showBeside } from "./fields.js";
import { Slot } from "./jobs.js";
import { refusal } from "./questions.js";
import { changed, form, onChange } from "./study.js";

// Each setting's header in the sheet, its label here, and its unit. * is the unit of stress.
const SETTINGS = {
  specimens: ["Specimens", "Specimens", ""],
  level: ["Level", "Held at", "*"],
  start: ["Start", "Start", "*"],
  increment: ["Increment", "Step", "*"],
  factor: ["Factor", "Factor", ""],
  dwell: ["Dwell", "Dwell", "min"],
  rate: ["Rate", "Rise", "*/s"],
  stop: ["Stop after", "Stop", "h"],
  temperature: ["Temperature", "Heat", "°C"],
};
const KINDS = {
  hold: ["Hold", "level", "rate"],
  ramp: ["Ramp", "rate"],
  steps: ["Steps", "start", "increment", "dwell", "rate"],
  ratio: ["Ratio", "start", "factor", "dwell", "rate"],
};
const UNITS = ["kV", "V", "kV/mm"];

const root = document.getElementById("protocols");
const slot = new Slot("sketch", showSketch);
let sketched = [];

const unitOf = (setting) => SETTINGS[setting][2].replace("*", form.unit);
const withUnit = (name, setting) => (unitOf(setting) ? `${name} (${unitOf(setting)})` : name);
const nameOf = (protocol, k) => protocol.name.trim() || `protocol ${k + 1}`;
const settingsOf = (group) => [
  "specimens",
  ...KINDS[group.kind].slice(1),
  "stop",
  ...(form.hasHeat ? ["temperature"] : []),
];

/** The protocols as the rows of a sheet, a row for each group. */
export function protocolTable() {
  const typed = (group, setting) =>
    settingsOf(group).includes(setting) ? (group[setting] ?? "").trim() : "";
  const groups = form.protocols.flatMap((protocol) => protocol.groups);
  const used = Object.keys(SETTINGS).filter(
    (setting) => setting === "specimens" || groups.some((group) => typed(group, setting)),
  );
  const names = form.protocols.map(nameOf);
  const distinct = names.map((name, k) => (names.indexOf(name) < k ? `${name} ${k + 1}` : name));
  return [
    ["Protocol", ...used.map((setting) => withUnit(SETTINGS[setting][0], setting))],
    ...form.protocols.flatMap((protocol, k) =>
      protocol.groups.map((group) => [distinct[k], ...used.map((each) => typed(group, each))]),
    ),
  ];
}

/** A group that lacks a setting would be read as another kind, so it is refused here. */
export function missingSetting() {
  const groups = form.protocols.flatMap((protocol) => protocol.groups);
  for (const [k, group] of groups.entries()) {
    const optional = ["stop", ...(group.kind === "ramp" ? [] : ["rate"])];
    const lacks = settingsOf(group).find((x) => !optional.includes(x) && !group[x]?.trim());
    if (lacks) {
      const cause = `“${SETTINGS[lacks][1]}” is empty`;
      return { file: "protocols.csv", line: k + 2, cause, remedy: "Fill it in", setting: lacks };
    }
  }
  return null;
}

/** Shows a refusal under the group that it names. False if it names none. */
export function blameGroup(error) {
  const row = error.file === "protocols.csv" && root.querySelectorAll(".group")[error.line - 2];
  if (!row) return false;
  const named = Object.keys(SETTINGS).find((each) => error.cause.includes(`'${SETTINGS[each][0]}`));
  const control = row.querySelector(`[name="${error.setting ?? named}"]`);
  control?.setAttribute("aria-invalid", "true");
  fill(row.querySelector(".error"), refusal(error, { withPlace: false }));
  return true;
}

function showSketch({ state, answer, error }) {
  if (!["done", "failed"].includes(state)) return;
  clearErrors();
  for (const each of root.querySelectorAll(".error")) fill(each);
  for (const each of root.querySelectorAll("[aria-invalid]")) each.removeAttribute("aria-invalid");
  root.classList.toggle("stale", state === "failed");
  if (error) showBeside(error, refusal(error, { withPlace: false })) || blameGroup(error);
  else sketched = answer.protocols;
  drawCharts();
}

function drawCharts() {
  if (sketched.length !== form.protocols.length) return;
  const scales = scalesFor(sketched);
  root.querySelectorAll(".picture").forEach((place, k) => {
    const { specimens, time, survive } = sketched[k];
    const survivors = survive > 0.005 ? `, and ${Math.round(100 * survive)} % survive` : "";
    const summary = `${specimens} specimens take about ${time} on test in all${survivors}.`;
    fill(place, chart(sketched[k], scales), element("p", { class: "help" }, summary));
  });
}

function sketch() {
  const error = missingSetting();
  if (error) showSketch({ state: "failed", error });
  else slot.start({ task: "sketch", options: options(), table: protocolTable() });
}

/** Changes the shape of the table, which is then drawn anew. */
const restructuring = (change) => (event) => {
  change(event);
  keepingFocus(draw);
  changed();
};

function groupRow(protocol, group, place, k) {
  const setting = (name) =>
    element(
      "label",
      {},
      element("span", {}, withUnit(SETTINGS[name][1], name)),
      element("input", {
        type: "text",
        name,
        inputmode: "decimal",
        autocomplete: "off",
        value: group[name] ?? "",
        oninput: (event) => {
          group[name] = event.target.value;
          changed();
        },
      }),
    );
  const kinds = Object.entries(KINDS).map(([kind, [label]]) => [kind, label]);
  const setKind = restructuring((event) => Object.assign(group, { kind: event.target.value }));
  const kind = select(kinds, group.kind, { onchange: setKind, "data-key": `kind ${place} ${k}` });
  const remove = restructuring(() => protocol.groups.splice(k, 1));
  return element(
    "div",
    { class: `group ${groupClass(k)}`, role: "group", "aria-label": `Group ${k + 1}` },
    element(
      "div",
      { class: "row" },
      element("label", {}, element("span", {}, "Kind"), kind),
      settingsOf(group).map(setting),
      button("×", remove, {
        class: "plain",
        "aria-label": `Remove group ${k + 1}`,
        "data-key": `add ${place}`,
        disabled: protocol.groups.length < 2,
      }),
    ),
    element("div", { class: "error", role: "alert" }),
  );
}

function protocolCard(protocol, place) {
  const name = element("input", {
    type: "text",
    class: "protocol-name",
    "aria-label": "Name of the protocol",
    value: protocol.name,
    oninput: () => {
      protocol.name = name.value;
      changed();
    },
  });
  const copy = () => ({ ...structuredClone(protocol), name: `${nameOf(protocol, place)} copy` });
  const action = (label, change, keys) =>
    button(label, restructuring(change), {
      class: "plain",
      "data-key": `${label} ${place}`,
      ...keys,
    });
  return element(
    "section",
    { class: "card protocol", "aria-label": `Protocol ${place + 1}` },
    element(
      "div",
      { class: "actions head" },
      name,
      action("Add a group", () => protocol.groups.push({ ...protocol.groups.at(-1) })),
      action("Duplicate", () => form.protocols.splice(place + 1, 0, copy())),
      action("Remove", () => form.protocols.splice(place, 1), {
        disabled: form.protocols.length < 2,
      }),
    ),
    protocol.groups.map((group, k) => groupRow(protocol, group, place, k)),
    element("div", { class: "picture" }),
  );
}

function draw() {
  const set = (key, read) => restructuring((event) => Object.assign(form, { [key]: read(event) }));
  const unit = select(
    UNITS.map((each) => [each, each]),
    form.unit,
    { onchange: set("unit", (event) => event.target.value), "data-key": "unit" },
  );
  const heat = element("input", {
    type: "checkbox",
    checked: Boolean(form.hasHeat),
    onchange: set("hasHeat", (event) => event.target.checked),
    "data-key": "heat",
  });
  const blank = () => ({ name: "", groups: [{ kind: "hold", specimens: "6" }] });
  const add = restructuring(() => form.protocols.push(blank()));
  fill(
    root,
    element(
      "div",
      { class: "actions head" },
      element("h2", {}, "Your protocols"),
      element("label", { class: "inline" }, heat, "Temperatures"),
      element("label", { class: "inline" }, "Stress in", unit),
    ),
    element(
      "p",
      { class: "help" },
      "A group is specimens that are tested alike. The dwell is the time on each step. " +
        "An empty rise is instant, and with no stop a group runs until all have failed. " +
        "Dots are likely failures.",
    ),
    form.protocols.map(protocolCard),
    button("Add a protocol", add, { "data-key": "add" }),
  );
  drawCharts();
}

export function setUpProtocols() {
  draw();
  sketch();
  onChange(debounced(sketch, 30));
}
