// The controls for all that isn't a cell: the rest of the scheme, and the data.

import { byId, checkbox, choice, element } from "./elements.js";

const TRANSFORMS = ["level", "100*log", "100*dlog", "400*dlog", "diff"].map((own) => [own, own]);
const BANDS = [
  ["", "usual bands"],
  ["calibrated", "calibrated bands"],
  ["none", "no bands"],
];

const row = (...children) => element("div", { className: "row" }, ...children);
const toggled = (list, item, isIn) => [...list.filter((own) => own !== item), ...(isIn ? [item] : [])];
const set = (path, value) => ({ do: "set", path, value });

function field(label, value, placeholder, onchange) {
  const input = element("input", { type: "text", value, placeholder, "data-place": label });
  input.onchange = () => onchange(input);
  return element("label", {}, `${label} `, input);
}

export function drawSettings(board, edit) {
  // `change` is given the model as it stands when the edit's turn comes.
  const shockBoxes = (place, chosen, change) =>
    board.shocks.map((name, j) =>
      checkbox(name, chosen(board).includes(name), `${place} ${j}`, (box) => {
        const isIn = box.checked;
        edit((now) => change(toggled(chosen(now), name, isIn), now), box);
      }),
    );
  const withInstrument = (now, name, shocks) => {
    const entries = Object.entries({ ...now.instruments, [name]: shocks });
    return set(["instruments"], Object.fromEntries(entries.filter(([, own]) => own.length)));
  };
  const instruments = Object.keys(board.instruments).map((name) =>
    row(
      `${name} may move with`,
      ...shockBoxes(
        `instrument ${name}`,
        (now) => now.instruments[name] ?? [],
        (own, now) => withInstrument(now, name, own),
      ),
    ),
  );
  const lines = [...board.restrictions, ...board.signs].map((line) => {
    const remove = element("button", { "aria-label": `Remove ${line}` }, "Remove");
    remove.onclick = () => edit({ do: "line", remove: line }, remove);
    return row(element("code", {}, line), remove);
  });
  const { regimes } = board;
  const constant = shockBoxes(
    "constant",
    (now) => now.regimes?.constant ?? [],
    (own) => ({ do: "regimes", constant: own }),
  );
  const hasLongRun = board.grids.some((grid) => grid.key === "long_run");
  byId("settings").replaceChildren(
    row(
      checkbox("A grid of long-run effects", hasLongRun, "long run", (box) =>
        edit({ do: "long_run", shown: box.checked }, box),
      ),
    ),
    row(
      "Targets",
      ...shockBoxes(
        "target",
        (now) => now.targets,
        (own) => set(["targets"], own),
      ),
    ),
    ...instruments,
    row(
      field("Add an instrument", "", "its column", (input) =>
        edit((now) => withInstrument(now, input.value.trim(), now.shocks.slice(-1)), input),
      ),
    ),
    row(
      field(
        "Regimes",
        regimes ? regimes.breaks.join(", ") || regimes.count : "",
        "their number, or 1979Q4, 1985Q1",
        (input) => edit({ do: "regimes", breaks: input.value }, input),
      ),
    ),
    ...(regimes ? [row("Constant variance", ...constant)] : []),
    ...lines,
    row(
      field("Add a restriction or a sign", "", "response[1, 2, 0:3] >= 0", (input) =>
        edit({ do: "line", add: input.value }, input),
      ),
    ),
  );
}

export function drawData(board, columns, edit, useFile, upload) {
  const current = typeof board.data === "string" ? board.data : board.data ? "several files" : "";
  const files = [
    ["", "no data"],
    ...board.files.map((name) => [name, name === "svarid:us-macro" ? "bundled US data" : name]),
  ];
  const picker = element("input", { type: "file", "aria-label": "Upload a data file, or drop it on the page" });
  picker.onchange = () => upload(picker.files[0]);
  const source = choice("Data", files, current, (list) =>
    list.value ? useFile(list.value) : edit(set(["var", "data"], null), list),
  );
  const series = board.variables.map((name, i) =>
    element(
      "span",
      {},
      choice(
        `Series ${i + 1}`,
        columns.map((own) => [own, own]),
        name,
        (list) => {
          // A series that is in the model already trades places with this one.
          const traded = (now) =>
            now.variables.map((own, k) => (k === i ? list.value : own === list.value ? name : own));
          edit((now) => ({ do: "rename", kind: "variables", names: traded(now) }), list);
        },
      ),
      choice(`Transform ${i + 1}`, TRANSFORMS, board.transform[name] ?? "level", (list) =>
        edit((now) => set(["var", "transform"], { ...now.transform, [name]: list.value }), list),
      ),
    ),
  );
  const options = row(
    field("Lags", board.lags ?? "", "aic", (input) =>
      edit(set(["var", "lags"], /^\d+$/.test(input.value) ? +input.value : input.value), input),
    ),
    choice("Bands", BANDS, board.responses.bands ?? "", (list) => edit(set(["responses", "bands"], list.value), list)),
    checkbox("levels of differenced series", board.responses.levels, "levels", (box) =>
      edit(set(["responses", "levels"], box.checked || null), box),
    ),
  );
  byId("data").replaceChildren(row(source, "or drop a file", picker), ...(board.data ? [row(...series), options] : []));
}
