// Doubts and refusals, as questions with buttons.

import { button, element, rich, sentence } from "./dom.js";
import { choose, fieldNamed, setField } from "./fields.js";
import { start } from "./study.js";

/** What a choice does that names another command. A screen may add its own. */
export const commands = {};

for (const name of ["fit", "weibull"]) {
  commands[name] = {
    isPossible: () => fieldNamed("command"),
    run: (options) => {
      setField("command", name);
      choose(options);
    },
  };
}

/** `take` is given the options of the choice that the user picks. */
export function question(
  { cause, remedy, choices = [] },
  { kind = "doubt", place = "", take = choose } = {},
) {
  const offered = choices.filter((choice) =>
    choice.command ? commands[choice.command]?.isPossible() : Object.keys(choice.options).length,
  );
  const text = [place ? `${place}: ${cause.replace(/\.?$/, ".")}` : sentence(cause)];
  if (remedy) text.push(sentence(remedy));
  return element(
    "div",
    { class: kind },
    element("p", {}, rich(text.join(" "))),
    offered.map((choice) => row(choice, take)),
  );
}

export function refusal(error, { withPlace = true, take } = {}) {
  const names = (error.options ?? []).map((name) => start.labels[name] ?? name);
  const place = [error.file, error.line && `line ${error.line}`, names.join(" and ")];
  return question(error, {
    kind: "refusal",
    place: withPlace ? place.filter(Boolean).join(", ") : "",
    take,
  });
}

/** A choice's button, after a box for each value that only the user can give. */
function row(choice, take) {
  const boxes = [];
  const withBoxes = (value, name) => {
    if (value.blank) {
      const label = `${start.labels[name] ?? name} (${value.blank.toLowerCase()})`;
      const box = element("input", { type: "text", "aria-label": label, placeholder: label });
      boxes.push(box);
      return () => box.value.trim();
    }
    if (typeof value !== "object") return () => value;
    const parts = Object.entries(value).map(([key, each]) => [
      key,
      withBoxes(each, Array.isArray(value) ? name : key),
    ]);
    if (Array.isArray(value)) return () => parts.map(([, read]) => read());
    return () => Object.fromEntries(parts.map(([key, read]) => [key, read()]));
  };
  const read = withBoxes(choice.options);
  const pick = (event) => {
    event.preventDefault();
    const empty = boxes.find((box) => !box.value.trim());
    if (empty) return empty.focus();
    (choice.command ? commands[choice.command].run : take)(read());
  };
  for (const box of boxes) {
    box.addEventListener("keydown", (event) => event.key === "Enter" && pick(event));
  }
  const outcome = choice.outcome && element("span", { class: "help" }, `Then ${choice.outcome}.`);
  return element("div", { class: "choice" }, boxes, button(labelOf(choice), pick), outcome);
}

function labelOf({ label, options }) {
  const values = Object.values(options).flatMap((x) =>
    typeof x === "object" ? Object.values(x) : x,
  );
  const isExample = /^(For example|To say so)$/.test(label) && values.every((x) => !x.blank);
  const text = label.replace(/^To (\w)/, (_, first) => first.toUpperCase()).replaceAll("`", "");
  return isExample ? `Use ${values.join(", ")}` : text;
}
