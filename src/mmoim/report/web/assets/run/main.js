// Connects the parts.
const placed = variables.flatMap(itemColumns);
const plottable = [...variables.filter((v) => !v.items), ...placed];
const panels = [
  new Panel("objective", [...objectives, ...extras.filter((extra) => !extra.isText)], objectives.slice(0, 2).map((_, m) => m)),
  new Panel("decision", plottable, [...data.plotted.map((j) => variables[j]), ...placed].map((column) => plottable.indexOf(column))),
];

function show({ anew = false } = {}) {
  settleChoice();
  inPlace(() => {
    showAlternatives(togglePin);
    showMatches(choose);
  });
  $("download-filtered").textContent = `Download ${state.matches.length} of ${everyRow.length} solutions (CSV)`;
  $("download-filtered").disabled = !state.matches.length || Boolean($("filters").querySelector("[aria-invalid=true]"));
  $("download-alternatives").disabled = !state.alternatives.length;
  $("suggestion").disabled = state.wanted === data.knee;
  return Promise.all(panels.map((panel) => panel.draw({ anew })));
}

function refilter() {
  applyFilters();
  return show({ anew: true });
}

function choose(row, { isListed = false } = {}) {
  state.wanted = row;
  show();
  if (isListed) $("matches").querySelector("input:checked")?.focus({ preventScroll: true });
}

function togglePin(row) {
  state.pinned = state.pinned.includes(row) ? state.pinned.filter((other) => other !== row) : [...state.pinned, row];
  show();
  $("alternatives").querySelector(`[data-row="${row}"] button`)?.focus({ preventScroll: true });
}

function stepByKey(event) {
  if (!(event.key in STEPS) || event.altKey || event.target.matches("button")) return;
  event.preventDefault();
  choose(matchAfter(STEPS[event.key]), { isListed: event.currentTarget === $("matches") });
}

function download(name, rows) {
  const text = [0, ...rows.map((row) => row + 1)].map((line) => data.csv[line]).join("");
  const mark = /[^\x00-\x7f]/.test(text) ? "\ufeff" : "";
  const href = URL.createObjectURL(new Blob([mark, text], { type: "text/csv" }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

data.sets.forEach(({ standing }, number) => {
  const words = setName(number) + (number && standing !== "global" ? `, ${standing}` : "");
  if (data.labels.includes(number)) $("legend").append(element("span", {}, swatch(number), words));
});
for (const id of ["objective", "decision", "matches"]) $(id).onkeydown = stepByKey;
$("filters").oninput = refilter;
$("filters").onsubmit = (event) => event.preventDefault();
$("reset").onclick = () => {
  $("filters").reset();
  refilter();
};
$("suggestion").onclick = () => choose(data.knee);
$("previous").onclick = () => choose(matchAfter(-PAGE));
$("next").onclick = () => choose(matchAfter(PAGE));
$("download-alternatives").onclick = () => download("alternatives.csv", [...state.alternatives, ...designsBeside()]);
$("download-filtered").onclick = () => download("selection.csv", state.matches);
addEventListener("pageshow", (event) => event.persisted && refilter());
addEventListener("resize", () => showMatches(choose));

Promise.all([refilter(), data.progress && drawProgress(data.progress)]).then(() => {
  for (const panel of panels) panel.listen(choose);
  document.body.dataset.ready = "yes";
});
