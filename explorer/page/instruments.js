// The controls for external instruments. See controls.js for `board` and `edit`.

import { setting, shockBoxes } from "./controls.js";
import { field, row } from "./elements.js";

/** A row for each instrument, with the shocks that it may move with, and a field that adds one for the last shock. */
export function instrumentRows(board, edit) {
  const rows = Object.keys(board.instruments).map((name) => {
    const shocksIn = (latest) => latest.instruments[name] ?? [];
    const changeTo = (shocks, latest) => withInstrument(latest, name, shocks);
    return row(`${name} may move with`, ...shockBoxes(board, edit, `instrument ${name}`, shocksIn, changeTo));
  });
  const adding = field("Add an instrument", "", "its column", (input) =>
    edit((latest) => withInstrument(latest, input.value.trim(), latest.shocks.slice(-1)), input),
  );
  return [...rows, row(adding)];
}

/** The change that lets an instrument move with these shocks. One that is left with no shock is removed. */
function withInstrument(board, name, shocks) {
  const instruments = { ...board.instruments, [name]: shocks };
  const kept = Object.entries(instruments).filter(([, itsShocks]) => itsShocks.length);
  return setting(["instruments"], Object.fromEntries(kept));
}
