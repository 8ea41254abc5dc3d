// The sortable list of the designs that match the filters. It shows the page of the chosen one.
const PAGE = 15;
const STEPS = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1, PageDown: PAGE, PageUp: -PAGE, End: Infinity, Home: -Infinity };
const sorting = { column: objectives[0], sign: 1 };

function sortedMatches() {
  const { column, sign } = sorting;
  const isWords = column.isText || column.choices;
  const compare = isWords ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => a - b;
  const keyed = state.matches.map((row) => ({ row, key: isWords ? shown(column, row) : column.at(row) }));
  return keyed.sort((a, b) => (a.key === null) - (b.key === null) || sign * compare(a.key, b.key)).map(({ row }) => row);
}

function matchAfter(steps) {
  const rows = sortedMatches();
  return rows[Math.max(0, Math.min(rows.indexOf(state.chosen) + steps, rows.length - 1))] ?? state.wanted;
}

function sortingHead(column, choose) {
  const isSorted = column === sorting.column;
  const onclick = () => {
    Object.assign(sorting, { column, sign: isSorted ? -sorting.sign : 1 });
    showMatches(choose);
    $("matches").querySelector("[aria-sort] button").focus({ preventScroll: true });
  };
  const ariaSort = isSorted ? (sorting.sign > 0 ? "ascending" : "descending") : null;
  return element("th", { ariaSort }, element("button", { onclick }, title(column)));
}

function matchLine(row, columns, choose) {
  const ariaLabel = `${setName(data.labels[row])}, ${objectives.map((o) => `${o.name} ${shown(o, row)}`).join(", ")}`;
  const radio = element("input", { type: "radio", name: "match", autocomplete: "off", checked: row === state.chosen, ariaLabel });
  const first = element("td", {}, radio, swatch(data.labels[row]), String(data.labels[row] || "stray"));
  const cells = columns.slice(1).map((column) => element("td", {}, shown(column, row)));
  const line = element("tr", { className: radio.checked ? "chosen" : "", onclick: () => choose(row, { isListed: true }) }, first, ...cells);
  line.dataset.row = row;
  return line;
}

// Returns how many columns had to go. The chosen design is whole in the table of alternatives.
function dropWhatDoesNotFit(table, columns) {
  const kept = new Set([setColumn, sorting.column]);
  const spare = columns.map((column, j) => ({ column, j })).filter(({ column }) => !kept.has(column));
  const priority = ({ column }) => 2 * objectives.includes(column) + state.filters.some((filter) => filter.column === column);
  spare.sort((a, b) => priority(b) - priority(a));
  let dropped = 0;
  for (; spare.length && table.offsetWidth > table.parentNode.clientWidth; dropped++) {
    const { j } = spare.pop();
    for (const line of table.rows) line.cells[j].hidden = true;
  }
  return dropped;
}

function showMatches(choose) {
  const rows = sortedMatches();
  const start = PAGE * Math.floor(Math.max(rows.indexOf(state.chosen), 0) / PAGE);
  const columns = [setColumn, standingColumn, ...valueColumns];
  const header = element("tr", {}, ...columns.map((column) => sortingHead(column, choose)));
  const lines = rows.slice(start, start + PAGE).map((row) => matchLine(row, columns, choose));
  const table = element("table", {}, element("thead", {}, header), element("tbody", {}, ...lines));
  $("matches").replaceChildren(table);
  const dropped = dropWhatDoesNotFit(table, columns);
  $("listed").textContent =
    (rows.length ? `${start + 1} to ${start + lines.length} of ${counted(rows.length, "design")}.` : "No design matches the filters.") +
    (dropped && rows.length ? ` No room for ${counted(dropped, "more column")}: the chosen design is whole under Alternatives.` : "");
  $("previous").disabled = start === 0;
  $("next").disabled = start + PAGE >= rows.length;
}
