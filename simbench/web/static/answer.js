// One job's place on the page: its progress, its refusal or its answer, and the downloads.

import { button, element, fill, rich, table } from "./dom.js";
import { clearErrors, showBeside } from "./fields.js";
import { Slot } from "./jobs.js";
import { question, refusal } from "./questions.js";
import { address, fileAddress, screen, start } from "./study.js";

export class Panel {
  #shown = "";

  /**
   * `extras` gives further things to show under an answer's result. `blame` may show a refusal
   * somewhere else, and then returns true. `take` is given the options of a choice.
   */
  constructor(name, { extras = () => [], blame = () => false, onDone = () => {}, take }) {
    Object.assign(this, { extras, blame, onDone, take, root: document.getElementById(name) });
    this.slot = new Slot(name, (status) => this.#update(status));
    this.#part(".progress button").addEventListener("click", () => this.slot.cancel());
    this.kept = start.kept[name].answer ? start.kept[name] : null;
    this.job = start.under_way[name];
  }

  /** Shows what was there before the page was loaded. */
  restore() {
    if (this.kept) this.#update({ state: "done", ...this.kept });
    if (this.job) this.slot.resume(this.job);
  }

  markStale(isStale) {
    this.root.classList.toggle("stale", isStale);
  }

  #part(selector) {
    return this.root.querySelector(selector);
  }

  #update({ state, progress, answer, error, request }) {
    const isBusy = ["waiting", "running"].includes(state);
    this.root.dataset.state = state;
    this.root.closest(".card").hidden = false;
    this.#part(".progress").hidden = !isBusy;
    this.#part(".progress span").textContent = progress ? `${progress.stage}…` : "starting…";
    if (progress) this.#part("progress").value = progress.share;
    else this.#part("progress").removeAttribute("value");
    if (state === "cancelled") this.#tell(element("p", { class: "help" }, "Cancelled."));
    else if (state === "failed") this.#refuse(error);
    else if (answer || state === "waiting") this.#tell();
    if (answer && state !== "failed") {
      clearErrors();
      this.request = request;
      this.markStale(false);
      this.#show(answer);
    }
    if (state === "done") this.onDone(answer, request);
  }

  #tell(...content) {
    fill(this.#part(".problem"), content);
  }

  #refuse(error) {
    clearErrors();
    this.markStale(true);
    const isBeside = showBeside(error, refusal(error, { withPlace: false })) || this.blame(error);
    const pointer = { cause: "Something needs correcting. It is marked where you typed it" };
    this.#tell(
      isBeside ? question(pointer, { kind: "refusal" }) : refusal(error, { take: this.take }),
    );
    if (!screen.is_live) {
      document.querySelector("[aria-invalid]")?.focus();
    }
  }

  #show(answer) {
    const text = JSON.stringify(answer);
    if (text === this.#shown) return;
    this.#shown = text;
    const place = this.#part(".shown");
    const open = [...place.querySelectorAll("details[open] > summary")].map((s) => s.textContent);
    const folded = (title, ...content) =>
      element("details", { open: open.includes(title) }, element("summary", {}, title), content);
    const [main, ...others] = answer.figures.map(figure);
    const result = element("div", { class: "result" }, blocks(answer.result));
    const meanings = explainTerms(result);
    const notes = answer.notes.map((note) => element("li", {}, rich(note)));
    fill(
      place,
      answer.replicates && element("p", { class: "badge" }, sharpness(answer)),
      answer.headline && element("p", { class: "headline" }, answer.headline),
      result,
      this.extras(answer),
      answer.doubts.map((doubt) => question(doubt, { take: this.take })),
      main,
      downloads(answer),
      meanings.length > 0 && folded("What the words mean", element("ul", {}, meanings)),
      notes.length > 0 && folded("Notes and assumptions", element("ul", {}, notes)),
      answer.sections.map((each) => folded(each.heading || "Tables", blocks(each.blocks))),
      others.length > 0 && folded("More figures", others),
    );
    for (const table of place.querySelectorAll("details .table")) explainTerms(table);
  }
}

/** Gives each of simbench's own terms its meaning as a tip. Returns the meanings as list items. */
function explainTerms(root) {
  const pattern = new RegExp(`\\b(${Object.keys(start.terms).join("|")})(?![\\w-])`);
  const found = new Set();
  const explained = (term) => {
    found.add(term);
    return element("abbr", { title: start.terms[term] }, term);
  };
  for (const node of [...root.querySelectorAll("*")].flatMap((each) => [...each.childNodes])) {
    if (node.nodeType !== Node.TEXT_NODE) continue;
    node.replaceWith(
      ...node.data.split(pattern).map((part, k) => (k % 2 ? explained(part) : part)),
    );
  }
  const item = (term) => element("li", {}, element("code", {}, term), `: ${start.terms[term]}.`);
  return [...found].map(item);
}

function sharpness({ replicates, is_rough }) {
  const tests = `${replicates.toLocaleString("en")} simulated tests of each protocol`;
  return is_rough ? `Rough: ${tests}` : tests;
}

function blocks(list) {
  return list.map((block) => (block.rows ? table(block) : element("p", {}, rich(block))));
}

function link(label, href, keys = {}) {
  return element("a", { class: "button", href, ...keys }, label);
}

function figure({ caption, file, svg, data }) {
  const image = element("img", { src: data || `${fileAddress(file)}?${Date.now()}`, alt: caption });
  // Figures are drawn for print, at 300 dots an inch.
  image.addEventListener("load", () => image.setAttribute("width", image.naturalWidth * 0.47));
  const saving = (label, name) => element("a", { href: `${fileAddress(name)}?download` }, label);
  const links = file && [" ", saving("PNG", file), " ", saving("SVG", svg)];
  return element(
    "figure",
    {},
    image,
    element("figcaption", { class: "help" }, rich(caption), links),
  );
}

function downloads({ files, command, moved }) {
  if (!command) return null;
  const report = fileAddress(files["report.html"]);
  const copy = (event) => {
    navigator.clipboard.writeText(command);
    event.target.textContent = "Copied";
  };
  return element(
    "div",
    { class: "downloads" },
    element(
      "div",
      { class: "actions" },
      link("Open the report", report, { target: "_blank" }),
      link("Download the report", `${report}?download`),
      link("Tables for Excel", fileAddress(files["tables.xlsx"])),
      link("Everything, as a zip", address("all.zip"), { download: `${start.study}.zip` }),
    ),
    element("p", { class: "help" }, "To repeat this, run in the work's folder:"),
    element("div", { class: "command" }, element("code", {}, command), button("Copy", copy)),
    moved.map((note) => element("p", { class: "help" }, `Note: ${note}.`)),
  );
}
