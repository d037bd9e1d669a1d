// The state is the model file's text. Every change sends it to the server, and draws what comes back.

import { drawChart } from "./charts.js";
import { atPlace, byId, element, keepingFocus, showErrorAt } from "./elements.js";
import { drawGrids } from "./grids.js";
import { ask, lane, post, slowly } from "./server.js";
import { drawData, drawSettings } from "./settings.js";

const STATUSES = [
  "not-identified",
  "just-identified",
  "over-identified",
  "partly-identified",
  "set-identified",
  "singular",
];
const [past, future] = [[], []];
const series = new Map();
let now, board, start; // `now` is { text, exercise }, where an exercise is the number of its case
let queue = Promise.resolve();
let [steps, stepsShown] = [[], 1];

// Changes take turns, so that each starts from the outcome of the one before.
const inTurn = (work) => (queue = queue.then(work).catch(notify));

function notify(error) {
  byId("notice").hidden = !error;
  byId("notice").textContent = error?.message ?? "";
}

function remember() {
  if (now) past.push(now);
  future.length = 0;
}

async function open(request, exercise = now?.exercise) {
  const answer = await ask("model", { ...request, hidden: Boolean(exercise) });
  if (answer.text !== now?.text || exercise !== now?.exercise) remember();
  show(answer, exercise);
}

function edit(change, control) {
  if (isTyping) readText();
  inTurn(async () => {
    try {
      await open({ text: now.text, edit: typeof change === "function" ? change(board) : change });
    } catch (error) {
      const at = control?.isConnected ? control : control?.dataset.place && atPlace(control.dataset.place);
      if (!at) throw error;
      if (at.type === "checkbox") at.checked = !at.checked;
      showErrorAt(at, error.message);
    }
  });
}

// Text that doesn't read is kept, and can be undone like any other change. The grids wait until it does.
async function restore(state) {
  try {
    show(await ask("model", { text: state.text, hidden: Boolean(state.exercise) }), state.exercise);
  } catch (error) {
    now = state;
    drawFrame(error.message);
    byId("verdict").textContent = "The model file has an error. Mend it, or undo.";
    byId("verdict").className = "";
    for (const request of [askDetails, askAlgebra, askChart]) request(null);
  }
}

function show(answer, exercise) {
  [now, board] = [{ text: answer.text, exercise }, answer.board];
  const { verdict } = board;
  notify(null);
  drawFrame("");
  byId("verdict").textContent = verdict?.headline ?? `Exercise ${exercise}: the verdict is hidden.`;
  byId("verdict").className = verdict ? (verdict.identified ? "passes" : "fails") : "";
  byId("title").textContent = board.title || (exercise ? `Exercise ${exercise}` : "The model");
  byId("description").textContent = board.description;
  byId("exercise").hidden = !exercise;
  byId("lesson").hidden = true;
  for (const id of ["responses", "algebra"]) byId(id).hidden = !verdict;
  keepingFocus(() => {
    drawGrids(board, edit);
    drawSettings(board, edit);
    drawDataControls();
  });
  byId("repairs").replaceChildren();
  byId("details").replaceChildren(...warningsOf(verdict));
  for (const id of ["chart", "steps"]) byId(id).classList.add("stale");
  byId("caption").textContent = "Working…";
  const body = verdict ? { text: now.text } : null;
  askDetails(verdict?.status === "contradictory" ? null : body);
  askAlgebra(body);
  askChart(body);
  if (board.files.includes(board.data) && !series.has(board.data)) askColumns({ text: now.text, name: board.data });
}

function drawFrame(error) {
  if (!isTyping && byId("text").value !== now.text) byId("text").value = now.text;
  byId("text-error").textContent = error;
  byId("text").setAttribute("aria-invalid", Boolean(error));
  for (const id of ["controls", "responses", "algebra"]) byId(id).inert = Boolean(error);
  for (const id of ["get-latex", "get-report"]) byId(id).disabled = Boolean(error || now.exercise);
  [byId("undo").disabled, byId("redo").disabled] = [!past.length, !future.length];
}

const warningsOf = (verdict) => (verdict?.warnings ?? []).map((text) => element("p", { className: "warning" }, text));
const drawDataControls = () =>
  drawData(board, series.get(board.data) ?? [], edit, (name) => useFile(name).catch(notify), upload);
const failIn = (id) => (message) => byId(id).replaceChildren(element("p", { className: "error" }, message));

// The only markup that the page takes is the server's typeset algebra, in which users' text is escaped.
const askDetails = lane(
  "details",
  ({ html, repairs }) => {
    byId("details").insertAdjacentHTML("beforeend", html);
    for (const { label, add, free } of repairs) {
      const button = element("button", {}, label);
      button.onclick = () => {
        edit({ do: "repair", add, free });
        document.querySelector("#grids button[tabindex='0']")?.focus({ preventScroll: true });
      };
      byId("repairs").append(button);
    }
  },
  failIn("details"),
);
const askAlgebra = lane("algebra", (answer) => drawSteps((steps = answer.steps)), failIn("steps"));
const askChart = lane("charts", showChart, (caption) => showChart({ caption }));
const askColumns = lane(
  "columns",
  ({ name, columns }) => {
    series.set(name, columns);
    keepingFocus(drawDataControls);
  },
  () => {}, // the responses show the same error
);

function showChart(answer) {
  drawChart(answer);
  byId("chart").classList.remove("stale");
}

function drawSteps() {
  const parts = steps
    .slice(0, stepsShown)
    .map(({ title, html }, k) => [element("h3", {}, `${k + 1}. ${title}`), element("div", { innerHTML: html })]);
  byId("steps").replaceChildren(...parts.flat());
  byId("steps").classList.remove("stale");
  byId("next-step").disabled = stepsShown >= steps.length;
  byId("all-steps").textContent = stepsShown >= steps.length ? "Start again" : "All steps";
}

async function useFile(name) {
  const { columns, superseded } = await (await slowly("columns", { text: now.text, name })).json();
  if (superseded) return;
  series.set(name, columns);
  edit({ do: "data", name, columns });
}

async function upload(file) {
  try {
    if (file.size > start.upload_bytes)
      throw new Error(
        `${file.name} is over the explorer's limit of ${start.upload_bytes >> 20} MB. Use svarid run for it.`,
      );
    if (file.name.endsWith(".toml")) return inTurn(async () => open({ text: await file.text() }, null));
    const response = await post(`upload?name=${encodeURIComponent(file.name)}`, file, "application/octet-stream");
    await useFile((await response.json()).name);
  } catch (error) {
    notify(error);
    byId("notice").scrollIntoView();
  }
}

function save(name, content) {
  const link = element("a", { href: URL.createObjectURL(new Blob([content])), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

async function download(button, kind, name) {
  const label = button.textContent;
  [button.textContent, byId("get-latex").disabled, byId("get-report").disabled] = ["writing…", true, true];
  await slowly("report", { text: now.text, kind })
    .then(async (response) => save(name, await response.blob()))
    .catch(notify);
  button.textContent = label;
  drawFrame(byId("text-error").textContent);
}

function travel(from, to) {
  if (isTyping) readText();
  inTurn(() => {
    if (!from.length) return;
    to.push(now);
    return restore(from.pop());
  });
}

let isTyping = false;
let typingTimer;

function readText() {
  const text = byId("text").value;
  clearTimeout(typingTimer);
  inTurn(async () => {
    if (text !== now.text) {
      remember();
      await restore({ text, exercise: now.exercise });
    }
    isTyping = byId("text").value !== text;
  });
}

function guess(status) {
  inTurn(async () => {
    const { remark, lesson } = await ask("answer", { text: now.text, number: now.exercise, guess: status });
    await open({ text: now.text }, null);
    byId("lesson").replaceChildren(element("b", {}, remark), ` ${lesson}`);
    Object.assign(byId("lesson"), { hidden: false, tabIndex: -1 }).focus();
  });
}

function listCases() {
  const name = ({ number, title, name }) => (byId("as-exercise").checked ? `Exercise ${number}` : `${title} (${name})`);
  const options = start.cases.map((own) => element("option", { value: own.number }, name(own)));
  byId("cases").replaceChildren(element("option", { value: "" }, "Open a case…"), ...options);
}

byId("text").oninput = () => {
  isTyping = true;
  clearTimeout(typingTimer);
  typingTimer = setTimeout(readText, 350);
};
byId("cases").onchange = ({ target: { value } }) => {
  stepsShown = 1;
  if (value) inTurn(() => open({ case: +value }, byId("as-exercise").checked ? +value : null));
};
byId("as-exercise").onchange = listCases;
byId("new").onsubmit = (event) => {
  event.preventDefault();
  inTurn(() => open({ kind: byId("new-kind").value, n: +byId("new-size").value }, null));
};
byId("undo").onclick = () => travel(past, future);
byId("redo").onclick = () => travel(future, past);
byId("next-step").onclick = () => drawSteps(stepsShown++);
byId("all-steps").onclick = () => drawSteps((stepsShown = stepsShown >= steps.length ? 1 : Infinity));
byId("get-model").onclick = () => inTurn(() => save("model.toml", byId("text").value));
byId("get-latex").onclick = ({ target }) => download(target, "latex", "report.zip");
byId("get-report").onclick = ({ target }) => download(target, "html", "report.html");
byId("guesses").append(
  ...[...STATUSES, ""].map((own) =>
    element("button", { onclick: () => guess(own) }, own.replace("not-", "not ") || "Show the answer"),
  ),
);

addEventListener("keydown", ({ key, ctrlKey, metaKey, shiftKey, target }) => {
  if (!(ctrlKey || metaKey) || target.matches("textarea, input[type=text]")) return;
  if (key.toLowerCase() === "z" && !shiftKey) travel(past, future);
  else if (["z", "y"].includes(key.toLowerCase())) travel(future, past);
});
for (const name of ["dragover", "dragleave", "drop"]) {
  addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", name === "dragover");
    if (name === "drop") upload(event.dataTransfer.files[0]);
  });
}
// So that a reload loses nothing.
addEventListener(
  "pagehide",
  () => now && sessionStorage.setItem(location.pathname, JSON.stringify({ ...now, text: byId("text").value })),
);

inTurn(async () => {
  start = await ask("start");
  listCases();
  await restore(JSON.parse(sessionStorage.getItem(location.pathname)) ?? { text: start.text, exercise: null });
});
