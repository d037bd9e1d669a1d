// The controls for all that isn't a cell: the rest of the scheme, and the data. See controls.js for `board` and `edit`.

import { setting, shockBoxes } from "./controls.js";
import { byId, checkbox, choice, element, field, row } from "./elements.js";
import { instrumentRows } from "./instruments.js";
import { regimeRows } from "./regimes.js";

// The rows of controls for each part of the scheme, in the order in which they are shown.
const PARTS = [longRunRows, targetRows, instrumentRows, regimeRows, lineRows];

const asOptions = (names) => names.map((name) => [name, name]);
const TRANSFORMS = asOptions(["level", "100*log", "100*dlog", "400*dlog", "diff"]);
const BANDS = [
  ["", "bands that hold"],
  ["delta", "quick bands"],
  ["calibrated", "calibrated bands"],
  ["none", "no bands"],
];

/** Draw the controls for the parts of the scheme that are not in the grids. */
export function drawSettings(board, edit) {
  byId("settings").replaceChildren(...PARTS.flatMap((rowsOf) => rowsOf(board, edit)));
}

/** A box that adds or removes the grid of long-run effects. */
function longRunRows(board, edit) {
  const hasLongRun = board.grids.some((grid) => grid.key === "long_run");
  const onchange = (box) => edit({ do: "long_run", shown: box.checked }, box);
  return [row(checkbox("A grid of long-run effects", hasLongRun, "long run", onchange))];
}

/** Boxes for the targets, which are the shocks that must be identified. */
function targetRows(board, edit) {
  const targetsIn = (latest) => latest.targets;
  const changeTo = (targets) => setting(["targets"], targets);
  return [row("Targets", ...shockBoxes(board, edit, "target", targetsIn, changeTo))];
}

/** A row for each restriction or sign that is a line of text, and a field to add one. */
function lineRows(board, edit) {
  const rows = [...board.restrictions, ...board.signs].map((line) => {
    const button = element("button", { "aria-label": `Remove ${line}` }, "Remove");
    button.onclick = () => edit({ do: "line", remove: line }, button);
    return row(element("code", {}, line), button);
  });
  const adding = field("Add a restriction or a sign", "", "response[1, 2, 0:3] >= 0", (input) =>
    edit({ do: "line", add: input.value }, input),
  );
  return [...rows, row(adding)];
}

/**
 * Draw the controls for the data: the file, and once there is one, the series and the options of the fit. `columns` are
 * the file's series. `useFile(name)` turns to a file that the server has, and `upload(file)` to a new one.
 */
export function drawData(board, columns, edit, useFile, upload) {
  const rows = [fileRow(board, edit, useFile, upload)];
  if (board.data) {
    const series = board.variables.map((_, i) => seriesControls(board, i, columns, edit));
    rows.push(row(...series), optionsRow(board, edit));
  }
  byId("data").replaceChildren(...rows);
}

/** A list of the files that the server has, and a picker for a new one. */
function fileRow(board, edit, useFile, upload) {
  const current = Array.isArray(board.data) ? "several files" : (board.data ?? "");
  const files = board.files.map((name) => [name, name === "svarid:us-macro" ? "bundled US data" : name]);
  const fileList = choice("Data", [["", "no data"], ...files], current, (list) => {
    if (list.value) useFile(list.value);
    else edit(setting(["var", "data"], null), list);
  });
  const picker = element("input", { type: "file", "aria-label": "Upload a data file, or drop it on the page" });
  picker.onchange = () => upload(picker.files[0]);
  return row(fileList, "or drop a file", picker);
}

/** The two lists for variable i: which of the file's columns it is, and its transform. */
function seriesControls(board, i, columns, edit) {
  const name = board.variables[i];
  const seriesList = choice(`Series ${i + 1}`, asOptions(columns), name, (list) => {
    edit((latest) => {
      // A series that is in the model already trades places with this one.
      const traded = latest.variables.map((other) => (other === list.value ? name : other));
      return { do: "rename", kind: "variables", names: traded.map((other, k) => (k === i ? list.value : other)) };
    }, list);
  });
  const transformList = choice(`Transform ${i + 1}`, TRANSFORMS, board.transform[name] ?? "level", (list) =>
    edit((latest) => setting(["var", "transform"], { ...latest.transform, [name]: list.value }), list),
  );
  return element("span", {}, seriesList, transformList);
}

/** The lags, the kind of band, and whether differenced series are shown in levels. */
function optionsRow(board, edit) {
  const lags = field("Lags", board.lags ?? "", "aic", (input) => {
    const isCount = /^\d+$/.test(input.value); // or else the name of a criterion
    edit(setting(["var", "lags"], isCount ? Number(input.value) : input.value), input);
  });
  const bands = choice("Bands", BANDS, board.responses.bands ?? "", (list) =>
    edit(setting(["responses", "bands"], list.value), list),
  );
  const levels = checkbox("levels of differenced series", board.responses.levels, "levels", (box) =>
    edit(setting(["responses", "levels"], box.checked || null), box),
  );
  return row(lags, bands, levels);
}
