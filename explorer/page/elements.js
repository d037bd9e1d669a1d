// Building the page's elements. They are built from text, never from markup, so a user's name stays a name.
//
// Controls are drawn anew after each change. Each has a "place" in data-place: a label that stays the same, by which
// the new control is found to get the old one's focus or error.

export const byId = (id) => document.getElementById(id);

export const atPlace = (place) => document.querySelector(`[data-place="${CSS.escape(place)}"]`);

/** An HTML element with these properties and children. `role` and keys with a hyphen are set as attributes. */
export function element(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  for (const [key, value] of Object.entries(properties)) {
    if (key.includes("-") || key === "role") node.setAttribute(key, value);
    else node[key] = value;
  }
  node.append(...children);
  return node;
}

/** A line of controls. */
export const row = (...children) => element("div", { className: "row" }, ...children);

export const warning = (text) => element("p", { className: "warning" }, text);

/** A labelled checkbox. `onchange` is given the box. */
export function checkbox(label, checked, place, onchange) {
  const box = element("input", { type: "checkbox", checked, "data-place": place, onchange: () => onchange(box) });
  return element("label", {}, box, " ", label);
}

/** A labelled field of text. `onchange` is given the input. */
export function field(label, value, placeholder, onchange) {
  const input = element("input", { type: "text", value, placeholder, "data-place": label });
  input.onchange = () => onchange(input);
  return element("label", {}, `${label} `, input);
}

/**
 * A drop-down list of [value, text] pairs. The `current` value is added if it is missing. `onchange` is given the list.
 */
export function choice(label, options, current, onchange) {
  const isOffered = options.some(([value]) => value === current);
  const allOptions = isOffered ? options : [...options, [current, current]];
  const items = allOptions.map(([value, text]) => element("option", { value, selected: value === current }, text));
  const list = element("select", { "aria-label": label, "data-place": label }, ...items);
  list.onchange = () => onchange(list);
  return list;
}

/** Call `draw`, and give the keyboard back to the control that has taken the place of the one that had it. */
export function keepingFocus(draw) {
  const focused = document.activeElement;
  draw();
  if (!focused.isConnected && focused.dataset.place) atPlace(focused.dataset.place)?.focus({ preventScroll: true });
}

/** Mark a control as invalid, and show a message in its grid or its row, in place of any earlier one. */
export function showErrorAt(control, message) {
  const container = control.closest("table, .row");
  container.querySelector(".error")?.remove();
  control.setAttribute("aria-invalid", "true");
  const tag = container.tagName === "TABLE" ? "caption" : "span";
  container.append(element(tag, { className: "error", role: "alert" }, message));
}
