// The patterns as grids of buttons, with the names around them.

import { atPlace, byId, element } from "./elements.js";

const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
const GLYPHS = { "*": "∗", "-": "−" };
const WORDS = { "*": "free", "+": "positive", "-": "negative", 0: "zero" };
const tabStops = new Map();

export function drawGrids(board, edit) {
  const tables = board.grids.map((grid) => table(grid, board, edit));
  byId("grids").classList.toggle("many", board.variables.length > 4);
  byId("grids").replaceChildren(...(tables.length ? tables : ["This model is too large for grids. Edit its file."]));
}

function table(grid, board, edit) {
  const columns = grid.cells[0].map((_, j) => heading(grid, "columns", j, board, edit));
  const rows = grid.cells.map((row, i) => {
    const cells = row.map((_, j) => element("td", {}, button(grid, i, j, board, edit)));
    return element("tr", {}, heading(grid, "rows", i, board, edit), ...cells);
  });
  const head = element("thead", {}, element("tr", {}, element("th", {}, grid.title), ...columns));
  return element("table", { "aria-label": grid.title }, head, element("tbody", {}, ...rows));
}

function heading(grid, side, k, board, edit) {
  const kind = grid[side];
  if (!board[kind]) return element("th", { scope: "col" }, String(k + 1));
  const isLost = kind === "shocks" && board.verdict?.identified_shocks[k] === false;
  const input = element("input", {
    type: "text",
    value: board[kind][k],
    title: board[kind][k] + (isLost ? ": not identified" : ""),
    "aria-label": `${kind.slice(0, -1)} ${k + 1}${isLost ? ", not identified" : ""}`,
    "data-place": `${grid.key} ${side} ${k}`,
    onchange: () => edit((now) => ({ do: "rename", kind, names: now[kind].with(k, input.value) }), input),
  });
  return element("th", { scope: side === "rows" ? "row" : "col", className: isLost ? "lost" : "" }, input);
}

function button(grid, row, column, board, edit) {
  const cell = grid.cells[row][column];
  const write = (text, control) => edit({ do: "cell", key: grid.key, row, column, text }, control);
  const stop = grid.cells.flat().find((own) => own.name === tabStops.get(grid.key)) ?? grid.cells[0][0];
  const state = [WORDS[cell.text] ?? cell.text, cell.note, cell.lost && "not identified"].filter(Boolean).join(", ");
  const made = element(
    "button",
    {
      className: cell.lost ? "lost" : cell.free ? "free" : "",
      title: `${cell.name}: ${state}`,
      tabIndex: cell === stop ? 0 : -1,
      "aria-label": `${cell.name}: ${state}`,
      "data-place": cell.name,
    },
    GLYPHS[cell.text] ?? cell.text,
    element("small", {}, cell.note),
  );
  made.onfocus = () => {
    tabStops.set(grid.key, cell.name);
    for (const other of made.closest("table").querySelectorAll("button")) other.tabIndex = other === made ? 0 : -1;
  };
  made.onclick = () => {
    const brush = document.querySelector("[name=brush]:checked").value;
    if (brush === "type") typeInto(made, cell.text, write).select();
    else write(brush === "toggle" ? null : brush, made);
  };
  made.onkeydown = (event) => {
    const { key } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (key in MOVES) atPlace(grid.cells[row + MOVES[key][0]]?.[column + MOVES[key][1]]?.name ?? cell.name).focus();
    else if (key in WORDS) write(key, made);
    else if (key === "Delete" || key === "Backspace") write("0", made);
    else if (key === "Enter" || key === "F2") typeInto(made, cell.text, write).select();
    else if (/^[\p{L}\d.(]$/u.test(key)) typeInto(made, key, write, cell.text);
    else return;
    event.preventDefault();
  };
  return made;
}

// What was typed stays in the cell, with its error, until it is mended or given up with Escape.
function typeInto(button, text, write, stated = text) {
  const place = button.dataset.place;
  const input = element("input", { type: "text", value: text, "aria-label": `value of ${place}`, "data-place": place });
  let sent;
  function giveUp() {
    input.onblur = null;
    input.closest("table").querySelector(".error")?.remove();
    input.replaceWith(button);
  }
  function finish() {
    if (input.value === stated) giveUp();
    else if (input.value !== sent) write((sent = input.value), input);
  }
  input.onblur = finish;
  input.onkeydown = (event) => {
    if (event.key !== "Enter" && event.key !== "Escape") return;
    event.preventDefault();
    (event.key === "Enter" ? finish : giveUp)();
    if (button.isConnected) button.focus();
  };
  button.replaceWith(input);
  input.focus();
  return input;
}
