// The model's patterns as grids of buttons, with the names around them. See controls.js for `board` and `edit`.
//
// A click does what the chosen brush says. The Tab key stops at one cell of each grid, and the arrows move within it.
// A cell or a shock that is not identified has the class "lost".

import { atPlace, byId, element } from "./elements.js";

const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
const GLYPHS = { "*": "∗", "-": "−" };
const WORDS = { "*": "free", "+": "positive", "-": "negative", 0: "zero" };
const STARTS_A_FORMULA = /^[\p{L}\d.(]$/u; // a letter, a digit, a point or a bracket
const tabStops = new Map(); // for each grid's key, the name of the cell that last had the focus

/** Draw a grid for each of the model's patterns. */
export function drawGrids(board, edit) {
  const tables = board.grids.map((grid) => gridTable(grid, board, edit));
  byId("grids").classList.toggle("many", board.variables.length > 4);
  if (tables.length) byId("grids").replaceChildren(...tables);
  else byId("grids").replaceChildren("This model is too large for grids. Edit its file.");
}

/** One grid as a table, with its title in the corner. */
function gridTable(grid, board, edit) {
  const columnHeadings = grid.cells[0].map((_, j) => heading(grid, "columns", j, board, edit));
  const rows = grid.cells.map((row, i) => {
    const cells = row.map((_, j) => element("td", {}, cellButton(grid, i, j, edit)));
    return element("tr", {}, heading(grid, "rows", i, board, edit), ...cells);
  });
  const head = element("thead", {}, element("tr", {}, element("th", {}, grid.title), ...columnHeadings));
  return element("table", { "aria-label": grid.title }, head, element("tbody", {}, ...rows));
}

/**
 * The k-th heading on a `side`, "rows" or "columns": a field that renames a variable or a shock, or a relation's
 * number.
 */
function heading(grid, side, k, board, edit) {
  const kind = grid[side];
  const names = board[kind];
  if (!names) return element("th", { scope: "col" }, String(k + 1));
  const isLost = kind === "shocks" && board.verdict?.identified_shocks[k] === false;
  const singular = kind.slice(0, -1);
  const input = element("input", {
    type: "text",
    value: names[k],
    title: names[k] + (isLost ? ": not identified" : ""),
    "aria-label": `${singular} ${k + 1}${isLost ? ", not identified" : ""}`,
    "data-place": `${grid.key} ${side} ${k}`,
  });
  input.onchange = () => edit((latest) => ({ do: "rename", kind, names: latest[kind].with(k, input.value) }), input);
  return element("th", { scope: side === "rows" ? "row" : "col", className: isLost ? "lost" : "" }, input);
}

/** The button of one cell, which answers to the mouse and to the keyboard. */
function cellButton(grid, row, column, edit) {
  const cell = grid.cells[row][column];
  const button = drawnCell(cell, cell === tabStopOf(grid));
  // A text of null toggles the cell between zero and free.
  const write = (text, control) => edit({ do: "cell", key: grid.key, row, column, text }, control);

  button.onfocus = () => {
    tabStops.set(grid.key, cell.name);
    for (const other of button.closest("table").querySelectorAll("button")) other.tabIndex = other === button ? 0 : -1;
  };
  button.onclick = () => {
    const brush = document.querySelector("[name=brush]:checked").value;
    if (brush === "type") typeInto(button, cell.text, write).select();
    else write(brush === "toggle" ? null : brush, button);
  };
  button.onkeydown = (event) => {
    const { key } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (key in MOVES) {
      const [down, right] = MOVES[key];
      const neighbour = grid.cells[row + down]?.[column + right] ?? cell;
      atPlace(neighbour.name).focus();
    } else if (key in WORDS) write(key, button);
    else if (key === "Delete" || key === "Backspace") write("0", button);
    else if (key === "Enter" || key === "F2") typeInto(button, cell.text, write).select();
    else if (STARTS_A_FORMULA.test(key)) typeInto(button, key, write, cell.text);
    else return;
    event.preventDefault();
  };
  return button;
}

/** The cell of a grid at which the Tab key stops: the one that last had the focus, or else the first. */
function tabStopOf(grid) {
  return grid.cells.flat().find((cell) => cell.name === tabStops.get(grid.key)) ?? grid.cells[0][0];
}

/** A button that shows a cell's text and its note, and says both in words for a screen reader. */
function drawnCell(cell, isTabStop) {
  const states = [WORDS[cell.text] ?? cell.text, cell.note];
  let className = cell.free ? "free" : "";
  if (cell.lost) {
    states.push("not identified");
    className = "lost";
  }
  const description = `${cell.name}: ${states.filter(Boolean).join(", ")}`;
  const properties = {
    className,
    title: description,
    tabIndex: isTabStop ? 0 : -1,
    "aria-label": description,
    "data-place": cell.name,
  };
  return element("button", properties, GLYPHS[cell.text] ?? cell.text, element("small", {}, cell.note));
}

/**
 * Put a field that starts with `text` in the place of a cell's button, and return it. `stated` is what the cell holds.
 * What was typed stays in the cell, with its error, until it is mended or given up with Escape.
 */
function typeInto(button, text, write, stated = text) {
  const place = button.dataset.place;
  const input = element("input", { type: "text", value: text, "aria-label": `value of ${place}`, "data-place": place });
  let lastSent; // so that Enter, and then leaving the field, send it only once

  function giveUp() {
    input.onblur = null;
    input.closest("table").querySelector(".error")?.remove();
    input.replaceWith(button);
  }

  function finish() {
    if (input.value === stated) giveUp();
    else if (input.value !== lastSent) {
      lastSent = input.value;
      write(input.value, input);
    }
  }

  input.onblur = finish;
  input.onkeydown = (event) => {
    if (event.key !== "Enter" && event.key !== "Escape") return;
    event.preventDefault();
    if (event.key === "Enter") finish();
    else giveUp();
    if (button.isConnected) button.focus();
  };
  button.replaceWith(input);
  input.focus();
  return input;
}
