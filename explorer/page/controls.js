// What the controls of a model share.
//
// `board` is the server's description of the model (explorer/board.py). `edit(change, control)` sends a change, and
// shows any error at the control. Edits take turns, so a change that depends on the model is passed as a function,
// which is given the board as it stands when the edit's turn comes.

import { checkbox } from "./elements.js";

/** The change that sets the key at a path, such as ["var", "lags"]. An empty value removes the key. */
export const setting = (path, value) => ({ do: "set", path, value });

/**
 * A checkbox for each shock, to choose a list of them. `chosenIn(board)` gives the list that a board has, and
 * `changeTo(shocks, board)` the change that gives it another.
 */
export function shockBoxes(board, edit, place, chosenIn, changeTo) {
  return board.shocks.map((shock, j) =>
    checkbox(shock, chosenIn(board).includes(shock), `${place} ${j}`, (box) => {
      const isChecked = box.checked;
      edit((latest) => {
        const others = chosenIn(latest).filter((name) => name !== shock);
        return changeTo(isChecked ? [...others, shock] : others, latest);
      }, box);
    }),
  );
}
