// Elements are built from text, never from markup, so a name stays a name.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = document.createElement(tag);
  for (const [key, value] of Object.entries(properties)) {
    if (key.includes("-") || key === "role") made.setAttribute(key, value);
    else made[key] = value;
  }
  made.append(...children);
  return made;
}

export function checkbox(label, checked, place, onchange) {
  const box = element("input", { type: "checkbox", checked, "data-place": place, onchange: () => onchange(box) });
  return element("label", {}, box, " ", label);
}

export function choice(label, options, value, onchange) {
  const known = options.some(([own]) => own === value) ? options : [...options, [value, value]];
  const items = known.map(([own, text]) => element("option", { value: own, selected: own === value }, text));
  const list = element(
    "select",
    { "aria-label": label, "data-place": label, onchange: () => onchange(list) },
    ...items,
  );
  return list;
}

// Draw anew, and give the keyboard back to the control that had it.
export function keepingFocus(draw) {
  const before = document.activeElement;
  draw();
  if (!before.isConnected && before.dataset.place) atPlace(before.dataset.place)?.focus({ preventScroll: true });
}

export const atPlace = (place) => document.querySelector(`[data-place="${CSS.escape(place)}"]`);

export function showErrorAt(control, message) {
  const holder = control.closest("table, .row");
  holder.querySelector(".error")?.remove();
  control.setAttribute("aria-invalid", "true");
  holder.append(
    element(holder.tagName === "TABLE" ? "caption" : "span", { className: "error", role: "alert" }, message),
  );
}
