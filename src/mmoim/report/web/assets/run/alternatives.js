// The table of the designs that offer the chosen trade-off, and of those beside them.
function gapToTarget(row) {
  const signed = (value) => (value > 0 ? "+" : "") + Number(value.toPrecision(2));
  const gaps = objectives.filter((objective) => shown(objective, row) !== shown(objective, state.target)).map((objective) => {
    const [value, wanted] = [objective.at(row), objective.at(state.target)];
    const share = objective.hasShares ? ` (${signed((100 * (value - wanted)) / Math.abs(wanted))}%)` : "";
    return `${objective.name} ${signed(value - wanted)}${share}`;
  });
  return gaps.join(", ") || "-";
}

// The items of an order or a subset. Those in which it is unlike the chosen design are marked.
function itemsOf(variable, row) {
  const [own, chosen] = [row, state.chosen ?? row].map((one) => variable.items[one]);
  const areNeighbours = (a, b) => [1, chosen.length - 1].includes(Math.abs(chosen.indexOf(a) - chosen.indexOf(b)));
  const isAlike = {
    subset: (item) => chosen.includes(item),
    order: (item, place) => chosen[place] === item,
    tour: (item, place) => areNeighbours(item, own.at(place - 1)) && areNeighbours(item, own[(place + 1) % own.length]),
  }[variable.kind];
  const lacking = chosen.filter((item) => !own.includes(item)).map((item) => element("del", {}, item));
  const nodes = own.map((item, place) => element(isAlike(item, place) ? "span" : "mark", {}, item));
  return [...nodes, ...lacking].flatMap((node) => [node, " "]);
}

function designLine(row, classOf, togglePin) {
  const isPinned = state.pinned.includes(row);
  const pin = element("button", { onclick: () => togglePin(row) }, isPinned ? "Unpin" : "Pin");
  const line = element(
    "tr",
    { className: row === state.chosen ? "chosen" : "" },
    element("td", {}, swatch(data.labels[row]), String(data.labels[row] || "stray")),
    element("td", { className: "words" }, data.standings[row]),
    ...valueColumns.map((column) =>
      column.items ? element("td", { className: "items" }, ...itemsOf(column, row)) : element("td", { className: classOf(column) }, shown(column, row)),
    ),
    element("td", { className: "words" }, gapToTarget(row)),
    element("td", { className: "words" }, data.held[row] || "-"),
    element("td", { className: "action" }, pin),
  );
  line.dataset.row = row;
  return line;
}

// The chosen design may be no alternative: a stray, or one of many in a valley.
function designsBeside() {
  const rows = new Set([state.chosen, ...state.pinned]);
  return [...rows].filter((row) => row !== undefined && !state.alternatives.includes(row));
}

function choiceInWords(differing) {
  if (!state.matches.length) return "No design matches the filters.";
  const own = state.wanted === data.knee ? data.words.suggested : `Chosen ${data.words.target}`;
  const values = objectives.map((objective) => `${objective.name} = ${shown(objective, state.target)}`).join(", ");
  const differences = differing.length ? `, differing most in ${differing.map((v) => v.name).join(", ")} (shaded)` : "";
  return `${state.target === state.wanted ? own : "Nearest match"}: ${values}; ${counted(state.alternatives.length, "design")}${differences}.`;
}

function showAlternatives(togglePin) {
  const differing = differingMost(state.alternatives);
  const classOf = (column) => (differing.includes(column) ? "differs" : free.includes(column) ? "hint" : "");
  const heads = (...names) => names.map((name) => element("th", {}, name));
  const columns = valueColumns.map((column) => element("th", { className: classOf(column) }, title(column)));
  const header = element("tr", {}, ...heads("set", "standing"), ...columns, ...heads("gap to target", "held by"), element("th", { className: "action" }, "compare"));
  const lines = (rows) => rows.map((row) => designLine(row, classOf, togglePin));
  const parts = [element("thead", {}, header), element("tbody", {}, ...lines(state.alternatives)), element("tfoot", {}, ...lines(designsBeside()))];
  const table = element("table", {}, ...parts);
  $("choice").textContent = choiceInWords(differing);
  $("alternatives").replaceChildren(table);
  fitTable(table);
}
