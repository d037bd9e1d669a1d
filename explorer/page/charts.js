// The responses as small SVG panels. A dashed line keeps those of the scheme before.

import { byId, element } from "./elements.js";

const [WIDTH, HEIGHT, LEFT, TOP, BOTTOM] = [180, 100, 36, 6, 15];
let shown = new Map();

function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.textContent = text;
  return made;
}

function panel(own, label, line, before) {
  const last = Math.max(line.length - 1, 1);
  const x = (h) => LEFT + ((WIDTH - LEFT - 2) * h) / last;
  const y = (value) =>
    TOP + (HEIGHT - TOP - BOTTOM) * Math.min(9, Math.max(-9, (own.high - value) / (own.high - own.low)));
  const points = (values) =>
    values.flatMap((value, h) => (value === null ? [] : [`${x(h).toFixed(1)},${y(value).toFixed(1)}`]));
  const path = (kind, list) => shape("path", { class: kind, d: list.length ? `M${list.join("L")}` : "" });
  const svg = shape("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label });
  const drawn = path("line", points(line));
  svg.append(
    ...own.band.map(([lower, upper]) => path("band", [...points(lower), ...points(upper).reverse()])),
    shape("path", { class: "axis", d: `M${LEFT},${TOP}V${HEIGHT - BOTTOM}M${LEFT},${y(0)}H${WIDTH - 2}` }),
    ...own.edges.map((edge) => path("edge", points(edge))),
    path("before", before?.length === line.length ? points(before) : []),
    drawn,
    shape("text", { x: LEFT - 3, y: y(own.low) + 3, "text-anchor": "end" }, own.ticks[0]),
    shape("text", { x: LEFT - 3, y: y(own.high) + 4, "text-anchor": "end" }, own.ticks[1]),
    shape("text", { x: LEFT, y: HEIGHT - 2 }, "0"),
    shape("text", { x: WIDTH - 2, y: HEIGHT - 2, "text-anchor": "end" }, line.length - 1),
  );
  return { svg, redraw: (values) => drawn.setAttribute("d", `M${points(values).join("L")}`) };
}

export function drawChart({ caption, warnings = [], rows = [], columns = [], panels = [], angles, fit = "" }) {
  const middle = angles?.findIndex((own) => own.degrees === 0);
  const [before, turns, cells] = [shown, [], [element("span")]];
  let hasMoved = false;
  if (panels.length) shown = new Map();
  cells.push(...columns.map((column) => element("b", { className: "name" }, `${column.name} shock`)));
  panels.forEach((row, i) => {
    cells.push(element("span", { className: "name" }, rows[i]));
    row.forEach((own, k) => {
      const key = `${columns[k].index} ${rows[i]} of ${rows.toSorted()}`;
      const line = own.line ?? own.frames[middle];
      const old = angles ? line : before.get(key);
      const { svg, redraw } = panel(own, `Response of ${rows[i]} to ${columns[k].name}`, line, old);
      hasMoved ||= old?.length === line.length;
      if (angles) turns.push((at) => redraw(own.frames[at]));
      else shown.set(key, line);
      cells.push(svg);
    });
  });
  byId("chart").style.gridTemplateColumns = `5.5em repeat(${columns.length || 1}, minmax(7.5em, 19em))`;
  byId("chart").replaceChildren(...cells);
  byId("caption").textContent =
    caption + (hasMoved ? ` Dashed: ${angles ? "angle 0" : "before the last change"}.` : "");
  byId("warnings").replaceChildren(...warnings.map((text) => element("p", { className: "warning" }, text)));
  byId("fit").textContent = fit;
  byId("turning").hidden = !angles;
  if (!angles) return;
  const slider = Object.assign(byId("angle"), { max: angles.length - 1, value: middle });
  slider.oninput = () => {
    const angle = angles[slider.value];
    for (const turn of turns) turn(slider.value);
    byId("degrees").textContent = slider.ariaValueText = `${angle.degrees}°`;
    byId("fit").textContent = angle.fit;
  };
  slider.oninput();
}
