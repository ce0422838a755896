// The sheet as it is, beside the table as understood. It is corrected by pointing.

import { button, debounced, element, fill, keepingFocus, select, table } from "./dom.js";
import { choose, command, fieldNamed, forget, options, showBeside } from "./fields.js";
import { Slot } from "./jobs.js";
import { question, refusal } from "./questions.js";
import { changed, form, onChange, screen, start } from "./study.js";

const ROW_USES = { skip: "Leave out", keep: "It is data", survived: "It survived" };
const SAYS_FAILED = [
  ["yes", "failed"],
  ["no", "survived"],
];
const OUTCOMES = {
  failed: SAYS_FAILED,
  outcome: SAYS_FAILED,
  survived: [
    ["no", "failed"],
    ["yes", "survived"],
  ],
};
// A layout takes the place of these options, as it has them worked in.
const IN_A_LAYOUT = ["columns", "units", "ignore", "sheet", "by", ...Object.keys(ROW_USES)];

const root = document.getElementById("sheet");
const slot = new Slot("sheet", show);
let asked = ""; // the last request, as text
let shown = null; // its answer
let worksheet = null; // the name of the one in view
let corner = null; // the first cell of a range that is being pointed out
let range = "";
let coding = null; // the letter of the column whose codes are being given
let mistake = null; // in the last range or coding

const fileName = () => fieldNamed(screen.sheet) && [form.fields[screen.sheet]].flat()[0];
const inView = () => shown.worksheets.find((each) => each.name === worksheet);
const roleName = (role) => start.roles[role] ?? role.replaceAll("_", " ");
const request = () => ({ task: "sheet", command: command(), file: fileName(), options: options() });

const stillToCheck = () => (form.options.layout && form.unsettled) || [];

function read() {
  root.hidden = !fileName();
  const wanted = request();
  if (root.hidden || JSON.stringify(wanted) === asked) return;
  asked = JSON.stringify(wanted);
  slot.start(wanted);
}

function show({ state, answer, error, request }) {
  root.setAttribute("aria-busy", ["waiting", "running"].includes(state));
  if (state === "failed" && request?.edit) mistake = error;
  else if (state === "failed") shown = { worksheets: [], refusal: error };
  else if (state !== "done") return;
  else if (answer.layout) return adopt(answer);
  else shown = answer;
  if (!inView()) {
    worksheet = (shown.worksheets.find((each) => each.is_read) ?? shown.worksheets[0])?.name;
  }
  const position = root.querySelector(".cells")?.scrollTop;
  keepingFocus(draw);
  root.querySelector(".cells")?.scrollTo({ top: position });
}

function edit(change) {
  mistake = null;
  slot.start({ ...request(), edit: change });
}

/** A layout counts as checked, so the doubts that were still open are kept in sight. */
function adopt({ layout, unsettled }) {
  const coded = inView().columns.find((column) => column.letter === coding)?.key;
  const open = new Set([...stillToCheck(), ...(shown.doubts ?? []).map((doubt) => doubt.cause)]);
  form.unsettled = unsettled ?? [...open].filter((cause) => !cause.includes(`'${coded}'`));
  for (const name of IN_A_LAYOUT) forget(name);
  form.options.layout = layout;
  [coding, corner, asked] = [null, null, ""];
  changed();
}

function setRole(column, role) {
  for (const [each, key] of Object.entries(form.options.columns ?? {})) {
    if (key === column.key) forget("columns", each);
  }
  forget("ignore", column.key);
  if (role in OUTCOMES && column.values.length) coding = column.letter;
  choose(role ? { columns: { [role]: column.key } } : { ignore: [column.key] });
}

function setUnit(column, unit) {
  forget("units", column.role);
  choose(unit ? { units: { [column.role]: unit } } : {});
}

function lineText(line) {
  const isOneOfSeveral = shown.worksheets.filter((each) => each.is_read).length > 1;
  return isOneOfSeveral ? `${worksheet}!${line}` : String(line);
}

function rowControl(line) {
  const text = lineText(line);
  const uses = Object.entries(ROW_USES).filter(
    ([use]) => use !== "survived" || ["fit", "weibull"].includes(command()),
  );
  const chosen = uses.find(([use]) => form.options[use]?.includes(text))?.[0] ?? "";
  const onchange = (event) => {
    for (const [use] of uses) forget(use, text);
    choose(event.target.value ? { [event.target.value]: [text] } : {});
  };
  const keys = { onchange, "aria-label": `Use of line ${line}`, "data-key": `line ${line}` };
  const named = uses.map(([use, label]) => [use, `${line}: ${label}`]);
  return [chosen, select([["", String(line)], ...named], chosen, keys)];
}

function columnControls(column) {
  const { letter, key, role, unit, values, constants } = column;
  if (!key) return element("th", { scope: "col" }, letter);
  const keys = (what) => ({
    "aria-label": `${what} of column ${letter}`,
    "data-key": what + letter,
  });
  const roles = shown.roles.map((each) => [each, roleName(each)]);
  roles.sort(([, one], [, other]) => one.localeCompare(other));
  const giveCodes = () => {
    coding = letter;
    draw();
    root.querySelector(".coding select, .coding input").focus();
  };
  return element(
    "th",
    { scope: "col", class: role ? "used" : null },
    element("span", {}, letter, constants && ` · ${constants}`),
    select([["", "not used"], ...roles], role, {
      ...keys("Role"),
      onchange: (event) => setRole(column, event.target.value),
    }),
    role &&
      element(
        "div",
        { class: "row" },
        !(role in OUTCOMES) &&
          element("input", {
            ...keys("Unit"),
            type: "text",
            value: unit,
            placeholder: "unit",
            onchange: (event) => setUnit(column, event.target.value.trim()),
          }),
        values.length > 0 && button("Codes", giveCodes, { ...keys("Codes"), class: "plain" }),
      ),
  );
}

/** The first click marks one corner of the table, and the second the other. */
function point(column, line) {
  const ends = [corner ?? { column, line }, { column, line }];
  const [left, right] = ends.map((end) => end.column).sort((a, b) => a - b);
  const [top, bottom] = ends.map((end) => end.line).sort((a, b) => a - b);
  const letter = (k) => inView().columns[k].letter;
  range = `${letter(left)}${top}:${letter(right)}${bottom}`;
  corner = corner ? null : { column, line };
  root.querySelector("[data-key=range]").value = range;
  for (const cell of root.querySelectorAll(".cells td")) {
    const [k, at] = [cell.cellIndex - 1, Number(cell.parentNode.dataset.line)];
    cell.classList.toggle("pointed", left <= k && k <= right && top <= at && at <= bottom);
  }
}

function cells() {
  const { columns, rows, more_rows } = inView();
  const doubted = [...(shown.doubts ?? []).flatMap((doubt) => doubt.lines), shown.refusal?.line];
  const line = ({ line, cells, is_header }) => {
    const [use, control] = rowControl(line);
    const kinds = [is_header && "header", doubted.includes(line) && "doubted", use];
    return element(
      "tr",
      { class: kinds.filter(Boolean).join(" "), "data-line": line },
      element("th", { scope: "row" }, control),
      columns.map((_, k) =>
        element("td", { onclick: () => point(k, line), title: cells[k] }, cells[k]),
      ),
    );
  };
  const head = element("tr", {}, element("th", {}, "Line"), columns.map(columnControls));
  const turned = element("thead", {}, element("tr", {}, shown.sideways.map(columnControls)));
  return [
    element(
      "div",
      { class: "cells scroll" },
      shown.sideways.length > 0 && element("table", {}, turned),
      element("table", {}, element("thead", {}, head), element("tbody", {}, rows.map(line))),
    ),
    more_rows > 0 && element("p", { class: "help" }, `${more_rows} more rows are not shown.`),
  ];
}

function tools() {
  const names = shown.worksheets.map((each) => [
    each.name,
    each.is_read ? each.name : `${each.name} (not read)`,
  ]);
  const look = (event) => {
    [worksheet, corner, coding] = [event.target.value, null, null];
    keepingFocus(draw);
  };
  const readOnlyThis = () => {
    forget("layout");
    choose({ sheet: worksheet });
  };
  const box = element("input", { type: "text", value: range, size: 8, "data-key": "range" });
  box.placeholder = "B3:E20";
  return element(
    "div",
    { class: "actions" },
    names.length > 1 && [
      element(
        "label",
        { class: "inline" },
        "Worksheet",
        select(names, worksheet, { onchange: look, "data-key": "worksheet" }),
      ),
      button("Read only this one", readOnlyThis),
    ],
    element("label", { class: "inline" }, "Range", box),
    button("Read only this range", () => edit({ worksheet, range: box.value })),
    element("span", { class: "help" }, "Click two corners, with the header as the first row."),
  );
}

function codingForm() {
  const column = inView().columns.find((each) => each.letter === coding && each.role);
  if (!column) return null;
  const controls = column.values.map((value) => {
    const now = column.codes[value] ?? "";
    return column.role in OUTCOMES
      ? select([["", "as it says"], ...OUTCOMES[column.role]], now, {})
      : element("input", { type: "text", value: now, placeholder: value, size: 8 });
  });
  const apply = () => {
    const pairs = column.values.map((value, k) => [value, controls[k].value.trim()]);
    const others = Object.entries(column.codes).filter(([code]) => !column.values.includes(code));
    const codes = Object.fromEntries([...others, ...pairs.filter(([, meaning]) => meaning)]);
    edit({ column: column.key, codes });
  };
  const close = () => {
    coding = null;
    draw();
  };
  return element(
    "fieldset",
    { class: "coding" },
    element("legend", {}, `What the cells of column ${column.letter} mean`),
    element(
      "div",
      { class: "actions" },
      column.values.map((value, k) =>
        element("label", { class: "inline" }, `“${value}” means`, controls[k]),
      ),
      button("Use these codes", apply, { class: "primary" }),
      button("Close", close),
    ),
  );
}

function reminder(cause) {
  const shownAs = question({ cause: `Still to check: ${cause}` });
  const dismiss = () => {
    form.unsettled = form.unsettled.filter((each) => each !== cause);
    changed({ quietly: true });
    draw();
  };
  shownAs.append(element("div", { class: "choice" }, button("I have checked it", dismiss)));
  return shownAs;
}

function draw() {
  const problem = shown.refusal;
  if (problem) showBeside(problem, refusal(problem, { withPlace: false }));
  const understood = shown.table
    ? table({ ...shown.table, title: "" })
    : element("p", { class: "empty" }, "Nothing yet. Answer the question above.");
  fill(
    root,
    element("summary", {}, "How your sheet is read"),
    shown.summary && element("p", { class: "summary" }, shown.summary),
    problem && refusal(problem),
    shown.doubts?.map((doubt) => question(doubt)),
    stillToCheck().map(reminder),
    shown.worksheets.length > 0 && [
      tools(),
      mistake && refusal(mistake, { withPlace: false }),
      codingForm(),
      element(
        "div",
        { class: "side-by-side" },
        element("div", {}, element("h3", {}, "As it is"), cells()),
        element("div", { class: "understood" }, element("h3", {}, "As understood"), understood),
      ),
    ],
  );
}

export function setUpSheet() {
  fill(root, element("summary", {}, "Reading your sheet…"));
  read();
  onChange(debounced(read, 150));
}
