// Builds elements. Text is only ever set as text, so a user's words cannot become markup.

export function element(tag, keys = {}, ...children) {
  const node = tag.startsWith("svg:")
    ? document.createElementNS("http://www.w3.org/2000/svg", tag.slice(4))
    : document.createElement(tag);
  for (const [key, value] of Object.entries(keys)) {
    if (key.startsWith("on")) node.addEventListener(key.slice(2), value);
    else if (value === true) node.setAttribute(key, "");
    else if (value !== false && value != null) node.setAttribute(key, value);
  }
  return fill(node, children);
}

/** Replaces a node's children. They may be nested lists, and empty ones are left out. */
export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return node;
}

export function button(label, onclick, keys = {}) {
  return element("button", { type: "button", onclick, ...keys }, label);
}

/** `options` is a list of [value, text]. */
export function select(options, chosen, keys) {
  const option = ([value, text]) => element("option", { value, selected: value === chosen }, text);
  return element("select", keys, options.map(option));
}

/** simbench writes names between backticks. */
export function rich(text) {
  return text.split(/`([^`]+)`/).map((part, k) => (k % 2 ? element("code", {}, part) : part));
}

export function sentence(text) {
  const capital = /^(n|simbench)\b/.test(text) ? text : text[0].toUpperCase() + text.slice(1);
  return /[.?]$/.test(capital) ? capital : `${capital}.`;
}

/** A row of one cell is a heading. A shorter row's last cell runs to the right edge. */
export function table({ title, header, rows, notes = [], left = 1 }) {
  const kind = (k) => (k < left ? "text" : null);
  const line = (cells) =>
    element(
      "tr",
      { class: cells.length === 1 && header.length > 1 ? "subheading" : null },
      cells.map((cell, k) => {
        const colspan = k === cells.length - 1 ? header.length - k : 1;
        return element("td", { class: colspan > 1 ? "text" : kind(k), colspan }, cell);
      }),
    );
  const heads = header.map((name, k) => element("th", { scope: "col", class: kind(k) }, name));
  return element(
    "figure",
    { class: "table" },
    title && element("figcaption", {}, rich(title)),
    element(
      "div",
      { class: "scroll" },
      element(
        "table",
        {},
        element("thead", {}, element("tr", {}, heads)),
        element("tbody", {}, rows.map(line)),
      ),
    ),
    notes.map((note) => element("p", { class: "help" }, rich(note))),
  );
}

/** Redraws a part of the page, and keeps the keyboard on the control with the same `data-key`. */
export function keepingFocus(redraw) {
  const key = document.activeElement?.dataset.key;
  redraw();
  if (key) document.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus();
}

export function debounced(action, milliseconds) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(action, milliseconds);
  };
}
