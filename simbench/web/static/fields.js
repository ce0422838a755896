// The form's fields, and the options that they and the user's choices add up to.

import { button, element, fill } from "./dom.js";
import { changed, form, onChange, screen, start, upload } from "./study.js";

const fields = screen.groups.flatMap((group) => group.fields);
const boxOf = (name) => document.querySelector(`[data-field="${CSS.escape(name)}"]`);
const controlsOf = (field) => [...boxOf(field.name).querySelectorAll("input, select")];
const isFile = (field) => ["file", "files"].includes(field.kind);
// These options hold a list, which grows with each choice.
const LISTS = ["ignore", "skip", "keep", "survived", "by", "missing"];

export const isShown = (field) =>
  Object.entries(field.when ?? {}).every(([name, value]) => form.fields[name] === value);
export const fieldNamed = (name) => fields.find((field) => field.name === name && isShown(field));
export const command = () => form.fields.command ?? screen.command;

/** The command's options. `only` picks some of the fields, and leaves out the choices. */
export function options(only) {
  const found = only ? {} : { ...form.options };
  for (const field of fields.filter((each) => !each.local && isShown(each))) {
    const value = valueFor(field, form.fields[field.name]);
    if (value !== undefined && (!only || only(field))) found[field.name] = value;
  }
  return found;
}

function valueFor(field, typed) {
  if (field.kind === "switch") return typed || undefined;
  const texts = [typed ?? []].flat().map((text) => text.trim());
  if (field.kind === "pair") return texts[1] ? { [texts[0]]: texts[1] } : undefined;
  if (!texts.some(Boolean)) return undefined;
  if (field.kind === "list") return texts[0].split(/\s*;\s*/).filter(Boolean);
  if (field.is_repeated) return [texts];
  return ["parts", "files"].includes(field.kind) ? texts : texts[0];
}

/** Takes up the options of a choice. One that has a field goes into that. */
export function choose(added) {
  for (const [name, value] of Object.entries(added)) {
    const field = fieldNamed(name);
    if (field) {
      const asText = Array.isArray(value) ? value.join(field.kind === "list" ? "; " : " ") : value;
      form.fields[name] = field.kind === "parts" ? value : asText;
      show(field);
      boxOf(name).closest("details")?.setAttribute("open", "");
    } else if (LISTS.includes(name)) {
      form.options[name] = [...new Set([...(form.options[name] ?? []), ...[value].flat()])];
    } else if (value.constructor === Object) {
      form.options[name] = { ...form.options[name], ...value };
    } else {
      form.options[name] = value;
    }
  }
  changed();
}

/** Removes a settled option, or one entry of it. */
export function forget(name, entry) {
  const value = form.options[name];
  if (Array.isArray(value)) form.options[name] = value.filter((each) => each !== entry);
  else if (entry !== undefined && value) delete value[entry];
  if (entry === undefined || !Object.keys(form.options[name] ?? {}).length) {
    delete form.options[name];
  }
}

export function setField(name, value) {
  form.fields[name] = value;
  show(fields.find((field) => field.name === name));
  changed();
}

/** Puts a refusal beside the first field that it names. False if none is on the page. */
export function showBeside(error, content) {
  const name = error.options?.find(fieldNamed);
  if (!name) return false;
  const box = boxOf(name);
  fill(box.querySelector(".error"), content);
  for (const control of controlsOf({ name })) control.setAttribute("aria-invalid", "true");
  box.closest("details")?.setAttribute("open", "");
  return true;
}

export function clearErrors() {
  for (const field of fields) {
    fill(boxOf(field.name).querySelector(".error"));
    for (const control of controlsOf(field)) control.removeAttribute("aria-invalid");
  }
}

function show(field) {
  const values = [form.fields[field.name] ?? []].flat();
  if (isFile(field)) {
    boxOf(field.name).querySelector("output").textContent = values.join(", ") || "No file yet";
    return;
  }
  controlsOf(field).forEach((control, k) => {
    if (field.kind === "switch") control.checked = Boolean(values[k]);
    else if (values[k] !== undefined) control.value = values[k];
  });
}

function bind(field) {
  const controls = controlsOf(field);
  boxOf(field.name).addEventListener("input", () => {
    const values = controls.map((each) => (field.kind === "switch" ? each.checked : each.value));
    form.fields[field.name] = controls.length > 1 ? values : values[0];
    changed();
  });
}

function bindFile(field) {
  const box = boxOf(field.name);
  const [chooser] = controlsOf(field);
  const take = async (files) => {
    if (!files.length) return;
    try {
      const names = await Promise.all([...files].map(upload));
      // What was settled for the last sheet does not hold for this one.
      if (field.name === screen.sheet) Object.assign(form, { options: {}, unsettled: [] });
      setField(field.name, field.kind === "files" ? names : names[0]);
      clearErrors();
    } catch ({ details }) {
      showBeside({ options: [field.name] }, `${details.cause}. ${details.remedy ?? ""}`);
    }
    chooser.value = "";
  };
  chooser.addEventListener("change", () => take(chooser.files));
  box.addEventListener("dragover", (event) => event.preventDefault());
  box.addEventListener("drop", (event) => take(event.dataTransfer.files));
  const pasted = box.querySelector("textarea");
  pasted?.addEventListener("input", () => {
    if (!pasted.value.trim().includes("\n")) return;
    take([new File([pasted.value], "pasted.tsv")]);
    pasted.value = "";
  });
}

function showChoices() {
  const chip = (name, text, entry) => {
    const label = `${start.labels[name] ?? name.replaceAll("_", " ")}${text && `: ${text}`}`;
    const undo = () => {
      forget(name, entry);
      changed();
    };
    return element("li", {}, label, button("×", undo, { "aria-label": `Undo ${label}` }));
  };
  const chips = Object.entries(form.options).flatMap(([name, value]) => {
    if (name === "layout") return chip(name, "");
    if (Array.isArray(value) && LISTS.includes(name)) return value.map((x) => chip(name, x, x));
    if (value.constructor !== Object) return chip(name, [value].flat().join(" "));
    return Object.entries(value).map(([key, x]) => chip(name, `${key} = ${x}`, key));
  });
  const card = document.getElementById("choices");
  card.hidden = !chips.length;
  fill(card.querySelector("ul"), chips);
}

function refresh() {
  for (const field of fields) boxOf(field.name).hidden = !isShown(field);
  showChoices();
}

export function setUpFields() {
  for (const field of fields) {
    show(field);
    (isFile(field) ? bindFile : bind)(field);
    if (valueFor(field, form.fields[field.name]) !== undefined) {
      boxOf(field.name).closest("details")?.setAttribute("open", "");
    }
  }
  // A file that is dropped beside its box must not replace the page.
  for (const type of ["dragover", "drop"]) {
    window.addEventListener(type, (event) => event.preventDefault());
  }
  onChange(refresh);
  refresh();
}
