// The run's data as columns, and how their values read.
const data = JSON.parse($("data").textContent);
const everyRow = data.X.map((_, row) => row);

const columnsOf = (items, values) =>
  items.map((item, j) => ({ ...item, at: (row) => (item.conditional && values[row][j] <= item.low ? null : values[row][j]) }));
// An order or a subset has `items` and reads as a text.
const variables = columnsOf(data.variables, data.X).map((v) => (v.items ? { ...v, isText: true, at: (row) => v.texts[row] } : v));
const free = data.free.map((j) => variables[j]);
const objectives = columnsOf(data.objectives, data.F);
if (data.errors) {
  objectives.forEach((objective, m) => Object.assign(objective, { errorAt: (row) => data.errors[row][m], textAt: (row) => data.valuesWithErrors[row][m] }));
}
const constraints = columnsOf(data.constraints, data.G).filter((c) => !objectives.some((o) => o.name === c.name));
const extras = data.extras.map((extra) => ({ ...extra, at: (row) => extra.values[row] }));
const setColumn = { name: "set", type: "integer", at: (row) => data.labels[row] };
const standingColumn = { name: "standing", isText: true, at: (row) => data.standings[row] };
const valueColumns = [...objectives, ...variables.filter((v) => !free.includes(v)), ...constraints, ...extras, ...free];

const setName = (number) => (number ? `set ${number}` : "stray");
const title = (column) => column.name + (column.direction === "max" ? " (max)" : "");
const counted = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
const rounded = (value, digits = 4) => (Number.isInteger(value) ? value : Number(value.toPrecision(digits)));

function shown(column, row) {
  const value = column.at(row);
  if (value === null) return "-";
  if (column.textAt) return column.textAt(row);
  return String(column.choices ? column.choices[value] : column.isText ? value : rounded(value, column.digits));
}

function range(column, rows) {
  const values = rows.map(column.at).filter((value) => value !== null);
  return values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
}

function swatch(number) {
  const glyphs = { circle: "●", square: "■", "triangle-up": "▲", diamond: "◆", "triangle-down": "▼", x: "✕" };
  const node = element("i", { ariaHidden: "true" }, glyphs[data.sets[number].symbol]);
  node.style.color = data.sets[number].colour;
  return node;
}

// An order or a subset on the axes of a plot: where each item stands, or whether it is chosen. Those that vary most come first.
function itemColumns({ name, kind, items }) {
  const columnOf = (item) =>
    kind === "subset"
      ? { name: `${item} in ${name}`, choices: ["no", "yes"], at: (row) => Number(items[row].includes(item)) }
      : { name: `place of ${item} in ${name}`, type: "integer", at: (row) => items[row].indexOf(item) + 1 };
  const counted = [...new Set(items?.flat())].map(columnOf).map((column) => [column, new Set(everyRow.map(column.at)).size]);
  return counted.sort((a, b) => b[1] - a[1]).map(([column]) => column);
}
