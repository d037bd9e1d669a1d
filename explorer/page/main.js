// The page's state, and how it changes.
//
// The state is { text, exercise }: the model file's text, and the number of its case while it is an exercise whose
// verdict is hidden. Every change sends the text to the server, which answers at once with the new text and its
// "board": the grids, the settings and the headline of the verdict. The slower parts of the page are then refreshed by
// jobs.

import { rewindSteps, showSteps } from "./algebra.js";
import { drawChart } from "./charts.js";
import { atPlace, byId, element, keepingFocus, showErrorAt, warning } from "./elements.js";
import { drawGrids } from "./grids.js";
import { ask, post, refresher, runJob } from "./server.js";
import { drawData, drawSettings } from "./settings.js";

const STATUSES = [
  "not-identified",
  "just-identified",
  "over-identified",
  "partly-identified",
  "set-identified",
  "singular",
];
const TYPING_PAUSE_MS = 350; // after which typed text is read
const DOWNLOAD_LIFETIME_MS = 60000;

let state;
let board; // of the latest text that could be read
let opening; // the server's first answer: the text to start with, the cases, and the limit on uploads
const undoStates = [];
const redoStates = [];
const columnsByFile = new Map();
let lastChange = Promise.resolve();
let isTyping = false; // whether the text area holds something that has not been read yet
let typingTimer;

// Changing the state

/** Do some work after all earlier changes have finished, so that each starts from the outcome of the one before. */
function inTurn(work) {
  lastChange = lastChange.then(work).catch(showNotice);
  return lastChange;
}

/** Keep the present state for Undo, before a new one replaces it. */
function rememberState() {
  if (state) undoStates.push(state);
  redoStates.length = 0;
}

/** Ask the server for a model (an edited text, a case or a new one), and make it the state. An error is thrown. */
async function openModel(request, exercise = state?.exercise) {
  const answer = await ask("model", { ...request, hidden: Boolean(exercise) });
  if (answer.text !== state?.text || exercise !== state?.exercise) rememberState();
  showModel(answer, exercise);
}

/**
 * Make a change to the model, given as a record for explorer/editing.py or as a function from the board to one.
 * If the server refuses it, the error is shown at the `control` that asked for it.
 */
function edit(change, control) {
  if (isTyping) readTypedText();
  inTurn(async () => {
    try {
      await openModel({ text: state.text, edit: typeof change === "function" ? change(board) : change });
    } catch (error) {
      const culprit = presentControl(control);
      if (!culprit) throw error;
      if (culprit.type === "checkbox") culprit.checked = !culprit.checked;
      showErrorAt(culprit, error.message);
    }
  });
}

/** A control if it is still on the page, or else the one that has been drawn in its place, if any has. */
function presentControl(control) {
  if (control?.isConnected) return control;
  const place = control?.dataset.place;
  return place ? atPlace(place) : null;
}

/**
 * Go to a state. Text that doesn't read is kept, and can be undone like any other change. The grids wait until it does.
 */
async function goTo(target) {
  try {
    const answer = await ask("model", { text: target.text, hidden: Boolean(target.exercise) });
    showModel(answer, target.exercise);
  } catch (error) {
    state = target;
    drawTextAndButtons(error.message);
    byId("verdict").textContent = "The model file has an error. Mend it, or undo.";
    byId("verdict").className = "";
    for (const refresh of [refreshDetails, refreshAlgebra, refreshChart]) refresh(null);
  }
}

/** Go to the latest state of one stack, and put the present one on the other. */
function stepThroughHistory(from, to) {
  if (isTyping) readTypedText();
  inTurn(() => {
    if (!from.length) return;
    to.push(state);
    return goTo(from.pop());
  });
}

const undo = () => stepThroughHistory(undoStates, redoStates);
const redo = () => stepThroughHistory(redoStates, undoStates);

/** Make what the text area holds the state. */
function readTypedText() {
  const text = byId("text").value;
  clearTimeout(typingTimer);
  inTurn(async () => {
    if (text !== state.text) {
      rememberState();
      await goTo({ text, exercise: state.exercise });
    }
    isTyping = byId("text").value !== text;
  });
}

// Drawing

/** Show an error that belongs to no control at the top of the page; or, with null, hide the last one. */
function showNotice(error) {
  byId("notice").hidden = !error;
  byId("notice").textContent = error?.message ?? "";
}

/** Make the server's answer, a text and its board, the state. Draw it, and ask for the slower parts. */
function showModel(answer, exercise) {
  state = { text: answer.text, exercise };
  board = answer.board;
  showNotice(null);
  drawTextAndButtons("");
  drawHeadings();
  keepingFocus(() => {
    drawGrids(board, edit);
    drawSettings(board, edit);
    drawDataControls();
  });
  refreshSlowParts();
}

/** Draw the text of the model file with its `error`, or "", and turn off the controls that can't be used with it. */
function drawTextAndButtons(error) {
  if (!isTyping && byId("text").value !== state.text) byId("text").value = state.text;
  byId("text-error").textContent = error;
  byId("text").setAttribute("aria-invalid", Boolean(error));
  for (const id of ["controls", "responses", "algebra"]) byId(id).inert = Boolean(error);
  for (const id of ["get-latex", "get-report"]) byId(id).disabled = Boolean(error || state.exercise);
  byId("undo").disabled = !undoStates.length;
  byId("redo").disabled = !redoStates.length;
}

/**
 * Draw the verdict's headline and the model's title. An exercise has no verdict, and hides all that would betray it.
 */
function drawHeadings() {
  const { verdict } = board;
  const { exercise } = state;
  if (verdict) {
    byId("verdict").textContent = verdict.headline;
    byId("verdict").className = verdict.identified ? "passes" : "fails";
  } else {
    byId("verdict").textContent = `Exercise ${exercise}: the verdict is hidden.`;
    byId("verdict").className = "";
  }
  byId("title").textContent = board.title || (exercise ? `Exercise ${exercise}` : "The model");
  byId("description").textContent = board.description;
  byId("exercise").hidden = !exercise;
  byId("lesson").hidden = true;
  for (const id of ["responses", "algebra"]) byId(id).hidden = !verdict;
}

function drawDataControls() {
  const columns = columnsByFile.get(board.data) ?? [];
  drawData(board, columns, edit, (name) => useFile(name).catch(showNotice), upload);
}

// The slow parts

/** Mark the details, the algebra and the chart as out of date, and ask for new ones, and for the data's columns. */
function refreshSlowParts() {
  const { verdict } = board;
  byId("repairs").replaceChildren();
  byId("details").replaceChildren(...(verdict?.warnings ?? []).map(warning));
  for (const id of ["chart", "steps"]) byId(id).classList.add("stale");
  byId("caption").textContent = "Working…";

  const body = verdict ? { text: state.text } : null;
  refreshDetails(verdict?.status === "contradictory" ? null : body);
  refreshAlgebra(body);
  refreshChart(body);
  if (board.files.includes(board.data) && !columnsByFile.has(board.data)) {
    refreshColumns({ text: state.text, name: board.data });
  }
}

/** Show the rest of the verdict, and a button for each repair. The server has escaped users' text in the HTML. */
function showDetails({ html, repairs }) {
  byId("details").insertAdjacentHTML("beforeend", html);
  for (const { label, add, free } of repairs) {
    const button = element("button", {}, label);
    button.onclick = () => {
      edit({ do: "repair", add, free });
      // The button is about to go, so the keyboard moves to the grid.
      document.querySelector("#grids button[tabindex='0']")?.focus({ preventScroll: true });
    };
    byId("repairs").append(button);
  }
}

function showChart(chart) {
  drawChart(chart);
  byId("chart").classList.remove("stale");
}

function showColumns({ name, columns }) {
  columnsByFile.set(name, columns);
  keepingFocus(drawDataControls);
}

const showErrorIn = (id) => (message) => byId(id).replaceChildren(element("p", { className: "error" }, message));

const refreshDetails = refresher("details", showDetails, showErrorIn("details"));
const refreshAlgebra = refresher("algebra", ({ steps }) => showSteps(steps), showErrorIn("steps"));
const showProgress = (line) => (byId("caption").textContent = line);
const refreshChart = refresher("charts", showChart, (message) => showChart({ caption: message }), showProgress);
const refreshColumns = refresher("columns", showColumns, () => {}); // the chart shows the same error

// Files

/** Make the model use a data file that the server has. */
async function useFile(name) {
  const response = await runJob("columns", { text: state.text, name });
  const { columns, superseded } = await response.json();
  if (superseded) return;
  columnsByFile.set(name, columns);
  edit({ do: "data", name, columns });
}

/** Take a file that the user picked or dropped: open a model file, or send data to the server and use them. */
async function upload(file) {
  try {
    if (file.size > opening.upload_bytes) {
      const megabytes = opening.upload_bytes >> 20;
      throw new Error(`${file.name} is over the explorer's limit of ${megabytes} MB. Use svarid run for it.`);
    }
    if (file.name.endsWith(".toml")) return inTurn(async () => openModel({ text: await file.text() }, null));
    const response = await post(`upload?name=${encodeURIComponent(file.name)}`, file, "application/octet-stream");
    const { name } = await response.json();
    await useFile(name);
  } catch (error) {
    showNotice(error);
    byId("notice").scrollIntoView();
  }
}

/** Have the browser download some content under a file name. */
function saveAs(name, content) {
  const link = element("a", { href: URL.createObjectURL(new Blob([content])), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), DOWNLOAD_LIFETIME_MS);
}

/** Have the server write a report of this `kind`, "latex" or "html", and save it. Its `button` says so meanwhile. */
async function downloadReport(button, kind, name) {
  const label = button.textContent;
  button.textContent = "writing…";
  for (const id of ["get-latex", "get-report"]) byId(id).disabled = true;
  try {
    const response = await runJob("report", { text: state.text, kind }, "user", (message) => showNotice({ message }));
    showNotice(null);
    saveAs(name, await response.blob());
  } catch (error) {
    showNotice(error);
  }
  button.textContent = label;
  drawTextAndButtons(byId("text-error").textContent);
}

// Cases and exercises

/** Fill the list of cases. As exercises they go by number, since a title would give the answer away. */
function listCases() {
  const asExercises = byId("as-exercise").checked;
  const options = opening.cases.map(({ number, title, name }) =>
    element("option", { value: number }, asExercises ? `Exercise ${number}` : `${title} (${name})`),
  );
  byId("cases").replaceChildren(element("option", { value: "" }, "Open a case…"), ...options);
}

/** End an exercise with a guess at its status, or with "" to give up, and show the verdict and the lesson. */
function guess(status) {
  inTurn(async () => {
    const { remark, lesson } = await ask("answer", { text: state.text, number: state.exercise, guess: status });
    await openModel({ text: state.text }, null);
    const paragraph = byId("lesson");
    paragraph.replaceChildren(element("b", {}, remark), ` ${lesson}`);
    paragraph.hidden = false;
    paragraph.tabIndex = -1;
    paragraph.focus();
  });
}

// The fixed controls, and the start

byId("text").oninput = () => {
  isTyping = true;
  clearTimeout(typingTimer);
  typingTimer = setTimeout(readTypedText, TYPING_PAUSE_MS);
};
byId("cases").onchange = ({ target }) => {
  rewindSteps();
  if (!target.value) return;
  const number = Number(target.value);
  inTurn(() => openModel({ case: number }, byId("as-exercise").checked ? number : null));
};
byId("as-exercise").onchange = listCases;
byId("new").onsubmit = (event) => {
  event.preventDefault();
  inTurn(() => openModel({ kind: byId("new-kind").value, n: Number(byId("new-size").value) }, null));
};
byId("undo").onclick = undo;
byId("redo").onclick = redo;
byId("get-model").onclick = () => inTurn(() => saveAs("model.toml", byId("text").value));
byId("get-latex").onclick = ({ target }) => downloadReport(target, "latex", "report.zip");
byId("get-report").onclick = ({ target }) => downloadReport(target, "html", "report.html");
for (const status of STATUSES) {
  byId("guesses").append(element("button", { onclick: () => guess(status) }, status.replace("not-", "not ")));
}
byId("guesses").append(element("button", { onclick: () => guess("") }, "Show the answer"));

addEventListener("keydown", ({ key, ctrlKey, metaKey, shiftKey, target }) => {
  // A field of text has an undo of its own.
  if (!(ctrlKey || metaKey) || target.matches("textarea, input[type=text]")) return;
  const letter = key.toLowerCase();
  if (letter === "z" && !shiftKey) undo();
  else if (letter === "z" || letter === "y") redo();
});
for (const eventName of ["dragover", "dragleave", "drop"]) {
  addEventListener(eventName, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", eventName === "dragover");
    if (eventName === "drop") upload(event.dataTransfer.files[0]);
  });
}
// So that a reload loses nothing.
addEventListener("pagehide", () => {
  if (state) sessionStorage.setItem(location.pathname, JSON.stringify({ ...state, text: byId("text").value }));
});

inTurn(async () => {
  opening = await ask("start");
  listCases();
  const beforeReload = JSON.parse(sessionStorage.getItem(location.pathname));
  await goTo(beforeReload ?? { text: opening.text, exercise: null });
});
