// The run sheet of a test under way: results are typed in, and the next specimens come back.

import { Panel } from "./answer.js";
import { openNew } from "./api.js";
import { button, element, fill, select } from "./dom.js";
import { choose, options } from "./fields.js";
import { Slot } from "./jobs.js";
import { commands, refusal } from "./questions.js";
import { changed, fileAddress, form, studyName, upload } from "./study.js";

const OUTCOMES = ["", "yes", "no", "running", "not started"];
const RESULTS = /^(time|breakdown|failed|remarks|give up)/;

const root = document.getElementById("run-sheet");
const elapsed = document.getElementById("elapsed");
const rows = new Slot("rows");
const advice = new Panel("advice", { onDone: takeAdvice, blame: blameRow, take: takeChoice });
const sheet = () => ({ file: form.runSheet, typed: form.typed });

/** Asks for a sheet's table. Resolves to nothing if that is refused. */
async function tableOf(request) {
  const status = await rows.start({ task: "run_sheet", ...request });
  fill(root.querySelector(".error"), status?.error && refusal(status.error));
  root.hidden &&= !status?.error;
  return status?.answer;
}

async function useSheet(request) {
  const table = await tableOf(request);
  if (!table) return;
  if (table.file !== form.runSheet) {
    // What was typed into the last sheet is first saved as a workbook of its own.
    if (form.typed && request.isNew) await tableOf(sheet());
    Object.assign(form, { runSheet: table.file, typed: null });
    changed({ quietly: true });
  }
  draw(table);
}

function takeAdvice(answer) {
  if (!answer.run_sheet || form.lastAdvice === answer.stamp) return;
  Object.assign(form, { runSheet: answer.run_sheet, typed: null, lastAdvice: answer.stamp });
  changed({ quietly: true });
  useSheet({ file: answer.run_sheet });
}

function blameRow({ line }) {
  root.querySelector(`tr[data-line="${line}"]`)?.classList.add("doubted");
  return false;
}

function draw({ header, rows }) {
  const control = (line, name, saved) => {
    const value = form.typed?.[line]?.[name] ?? saved;
    const oninput = (event) => {
      form.typed = { ...form.typed, [line]: { ...form.typed?.[line], [name]: event.target.value } };
      changed({ quietly: true });
    };
    const keys = { oninput, "aria-label": `${name}, line ${line}` };
    if (name !== "failed") return element("input", { ...keys, type: "text", value });
    const outcomes = [...new Set([...OUTCOMES, value])].map((each) => [each, each]);
    return select(outcomes, value, keys);
  };
  const line = ({ line, cells }) =>
    element(
      "tr",
      { "data-line": line, class: cells.includes("not started") ? "replaced" : null },
      header.map((name, k) =>
        element("td", {}, RESULTS.test(name) ? control(line, name, cells[k] ?? "") : cells[k]),
      ),
    );
  const heads = header.map((name) => element("th", { scope: "col" }, name));
  const table = element(
    "table",
    {},
    element("thead", {}, element("tr", {}, heads)),
    element("tbody", {}, rows.map(line)),
  );
  fill(root.querySelector(".table"), element("div", { class: "scroll typing" }, table));
  root.hidden = false;
  const open = [...table.querySelectorAll("select")].find((each) => !each.value);
  root.querySelector(".typing").scrollTop = (open?.closest("tr").offsetTop ?? 0) - 120;
}

async function advise(request) {
  root.inert = true; // what is typed meanwhile would not reach the next sheet
  await advice.slot.start({ task: "advise", command: "advise", ...request });
  root.inert = false;
}

/** A choice is given only once, as the next sheet carries it on. */
function takeChoice(added) {
  if (form.runSheet) return askForNext(added);
  choose(added);
  startAsIGo();
}

function askForNext(added) {
  const time = form.elapsed?.trim() ? { elapsed: form.elapsed.trim() } : {};
  advise({ ...sheet(), options: { ...time, ...added } });
}

const startAsIGo = () => advise({ options: options((field) => field.limit) });

/** Under a plan: buttons that take its run sheet, and its schedule to print. */
export function planActions({ plans, folder }) {
  const take = async (name) => {
    await useSheet({ file: `${folder}/run_sheet_${name}.xlsx`, take: true, isNew: true });
    root.scrollIntoView();
  };
  const schedule = { href: fileAddress(`${folder}/run_sheet.html`), target: "_blank" };
  return element(
    "div",
    { class: "actions" },
    plans.map((name, k) =>
      button(`Take the run sheet of “${name}”`, () => take(name), { class: k ? null : "primary" }),
    ),
    element("a", { class: "button", ...schedule }, "Its schedule, to print"),
  );
}

export function setUpRunSheet() {
  commands.advise = { isPossible: () => true, run: startAsIGo };
  const on = (id, type, action) => document.getElementById(id).addEventListener(type, action);
  on("as-i-go", "click", startAsIGo);
  on("next", "click", () => askForNext());
  on("download-sheet", "click", async () => {
    const table = await tableOf(sheet());
    if (table) location.assign(fileAddress(table.file));
  });
  on("to-analyse", "click", async () => {
    const table = await tableOf(sheet());
    if (table) openNew({ screen: "analyse", from: studyName(), files: { data: table.file } });
  });
  on("filled-in", "change", async ({ target }) => {
    try {
      await useSheet({ file: await upload(target.files[0]), isNew: true });
    } catch ({ details }) {
      fill(root.querySelector(".error"), refusal(details));
    }
  });
  elapsed.value = form.elapsed ?? "";
  elapsed.addEventListener("input", () => {
    form.elapsed = elapsed.value;
    changed({ quietly: true });
  });
  advice.restore();
  if (form.runSheet) useSheet({ file: form.runSheet });
}
