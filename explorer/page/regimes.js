// The controls for regimes of volatility. See controls.js for `board` and `edit`.

import { shockBoxes } from "./controls.js";
import { field, row } from "./elements.js";

/** A field for the breaks or their number; and, once there are regimes, the shocks whose variance is constant. */
export function regimeRows(board, edit) {
  const { regimes } = board;
  const stated = regimes ? regimes.breaks.join(", ") || regimes.count : "";
  const breaks = field("Regimes", stated, "their number, or 1979Q4, 1985Q1", (input) =>
    edit({ do: "regimes", breaks: input.value }, input),
  );
  if (!regimes) return [row(breaks)];

  const constantIn = (latest) => latest.regimes?.constant ?? [];
  const changeTo = (constant) => ({ do: "regimes", constant });
  return [row(breaks), row("Constant variance", ...shockBoxes(board, edit, "constant", constantIn, changeTo))];
}
