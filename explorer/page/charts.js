// The impulse responses as small SVG panels, from the chart that explorer/charts.py sends.
//
// A dashed line keeps each response as it was before the last change. A chart of a model that is not identified has
// `angles`, and each panel then has a frame for each angle, among which a slider chooses.

import { byId, element, warning } from "./elements.js";

// A panel's size and margins, in its own units.
const WIDTH = 180;
const HEIGHT = 100;
const LEFT = 36;
const RIGHT = 2;
const TOP = 6;
const BOTTOM = 15;
const FURTHEST = 9; // heights of a panel from its top, at which an unbounded band is cut off
const MOST_IN_ONE_COLUMN = 3; // panels of a chart that has one shock

let lastLines = new Map(); // the latest estimated responses, by the keys that drawChart gives its panels

/** An SVG element with these attributes and this text. */
function shape(tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.textContent = text;
  return node;
}

/** Draw one panel with its `line`, and dashed the `earlier` one if there is any. `redraw(values)` replaces the line. */
function drawPanel(panel, label, line, earlier) {
  const lastHorizon = line.length - 1;
  const x = (horizon) => LEFT + ((WIDTH - LEFT - RIGHT) * horizon) / Math.max(lastHorizon, 1);

  function y(value) {
    const depth = (panel.high - value) / (panel.high - panel.low);
    return TOP + (HEIGHT - TOP - BOTTOM) * Math.min(FURTHEST, Math.max(-FURTHEST, depth));
  }

  const points = (values) =>
    values.flatMap((value, horizon) => (value === null ? [] : [`${x(horizon).toFixed(1)},${y(value).toFixed(1)}`]));
  const path = (className, corners) =>
    shape("path", { class: className, d: corners.length ? `M${corners.join("L")}` : "" });

  const svg = shape("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label });
  const linePath = path("line", points(line));
  svg.append(
    ...panel.band.map(([lower, upper]) => path("band", [...points(lower), ...points(upper).reverse()])),
    shape("path", { class: "axis", d: `M${LEFT},${TOP}V${HEIGHT - BOTTOM}M${LEFT},${y(0)}H${WIDTH - RIGHT}` }),
    ...panel.edges.map((edge) => path("edge", points(edge))),
    path("before", earlier ? points(earlier) : []),
    linePath,
    shape("text", { x: LEFT - 3, y: y(panel.low) + 3, "text-anchor": "end" }, panel.ticks[0]),
    shape("text", { x: LEFT - 3, y: y(panel.high) + 4, "text-anchor": "end" }, panel.ticks[1]),
    shape("text", { x: LEFT, y: HEIGHT - 2 }, "0"),
    shape("text", { x: WIDTH - RIGHT, y: HEIGHT - 2, "text-anchor": "end" }, lastHorizon),
  );
  return { svg, redraw: (values) => linePath.setAttribute("d", `M${points(values).join("L")}`) };
}

/**
 * Draw a chart: a row of panels for each variable, and a column for each shock. One with only a caption clears them.
 */
export function drawChart({ caption, warnings = [], rows = [], columns = [], panels = [], angles, fit = "" }) {
  const angleZero = angles?.findIndex((angle) => angle.degrees === 0);
  const earlierLines = lastLines;
  if (panels.length) lastLines = new Map();

  const headings = columns.map((column) => element("b", { className: "name" }, `${column.name} shock`));
  const cells = [element("span"), ...headings];
  const turners = []; // for each panel, a function that shows the frame of an angle
  let hasDashedLine = false;
  for (const [i, row] of panels.entries()) {
    cells.push(element("span", { className: "name" }, rows[i]));
    for (const [k, panel] of row.entries()) {
      // A response is compared only with that of the same variable, in a VAR of the same variables.
      const key = `${columns[k].index} ${rows[i]} of ${rows.toSorted()}`;
      const line = panel.line ?? panel.frames[angleZero];
      const earlier = angles ? line : earlierLines.get(key);
      const isComparable = earlier?.length === line.length;
      const label = `Response of ${rows[i]} to ${columns[k].name}`;
      const { svg, redraw } = drawPanel(panel, label, line, isComparable ? earlier : null);
      cells.push(svg);
      hasDashedLine ||= isComparable;
      if (angles) turners.push((position) => redraw(panel.frames[position]));
      else lastLines.set(key, line);
    }
  }

  let tracks = `5.5em repeat(${columns.length || 1}, minmax(7.5em, 19em))`;
  if (columns.length === 1 && rows.length > MOST_IN_ONE_COLUMN) {
    tracks = "repeat(2, 5.5em minmax(7.5em, 19em))"; // two variables to a row, under one heading
    headings[0].style.gridColumn = "2 / -1";
  }
  byId("chart").style.gridTemplateColumns = tracks;
  byId("chart").replaceChildren(...cells);
  const dashed = angles ? "angle 0" : "before the last change";
  byId("caption").textContent = hasDashedLine ? `${caption} Dashed: ${dashed}.` : caption;
  byId("warnings").replaceChildren(...warnings.map(warning));
  byId("fit").textContent = fit;
  byId("turning").hidden = !angles;
  if (angles) setUpSlider(angles, angleZero, turners);
}

/** Let the slider choose among the angles, from position `start` on. Each of `turners` redraws one panel. */
function setUpSlider(angles, start, turners) {
  const slider = byId("angle");
  slider.max = angles.length - 1;
  slider.value = start;
  slider.oninput = () => {
    const angle = angles[slider.value];
    for (const turn of turners) turn(slider.value);
    slider.ariaValueText = `${angle.degrees}°`;
    byId("degrees").textContent = `${angle.degrees}°`;
    byId("fit").textContent = angle.fit;
  };
  slider.oninput();
}
