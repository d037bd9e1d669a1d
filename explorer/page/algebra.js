// The derivation of the verdict, which the reader uncovers one step at a time.

import { byId, element } from "./elements.js";

let steps = []; // each has a title and its HTML, which the server has typeset with users' text escaped
let shownCount = 1;

/** Show a new derivation, as far as the reader had uncovered the one before. */
export function showSteps(newSteps) {
  steps = newSteps;
  draw();
}

/** Let the next derivation start from its first step. */
export function rewindSteps() {
  shownCount = 1;
}

const allAreShown = () => shownCount >= steps.length;

/** Draw the steps that are uncovered, and the buttons that uncover more. */
function draw() {
  const parts = steps
    .slice(0, shownCount)
    .flatMap(({ title, html }, k) => [element("h3", {}, `${k + 1}. ${title}`), element("div", { innerHTML: html })]);
  byId("steps").replaceChildren(...parts);
  byId("steps").classList.remove("stale");
  byId("next-step").disabled = allAreShown();
  byId("all-steps").textContent = allAreShown() ? "Start again" : "All steps";
}

byId("next-step").onclick = () => {
  shownCount += 1;
  draw();
};
byId("all-steps").onclick = () => {
  shownCount = allAreShown() ? 1 : Infinity;
  draw();
};
