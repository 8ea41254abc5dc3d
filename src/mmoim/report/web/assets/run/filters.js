// A filter reads its own boxes each time, so that they and the matches cannot disagree.
const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const MOST_OPEN_FILTERS = 16;

function choiceFilter(column) {
  const ticks = column.choices.map(() => element("input", { type: "checkbox", defaultChecked: true }));
  const parts = ticks.map((tick, code) => element("label", {}, tick, column.choices[code]));
  return { parts, read: () => ticks.some((tick) => !tick.checked) && ((row) => ticks[column.at(row)].checked) };
}

function textFilter(column) {
  const input = element("input", { type: "search", placeholder: "contains", ariaLabel: `${column.name} contains` });
  return { parts: [input], read: () => input.value && ((row) => String(column.at(row) ?? "").includes(input.value)) };
}

function complaintAbout(column, texts) {
  const wrong = texts.find((text) => text && !NUMBER.test(text));
  if (wrong) return `"${wrong}" is not a number. Write it with a point and no commas, as in 1234.5.`;
  const isReversed = texts.every(Boolean) && Number(texts[0]) > Number(texts[1]) && !column.periodic;
  return isReversed ? `The limits are reversed: ${texts[0]} is above ${texts[1]}.` : "";
}

function isWithin(column, row, low, high) {
  // A limit that was copied from a table keeps the design that showed it.
  if ([low, high].includes(parseFloat(shown(column, row)))) return true;
  const value = column.at(row);
  if (!column.periodic || !Number.isFinite(high - low)) return low <= value && value <= high;
  const period = column.high - column.low;
  const wrapped = (angle) => ((angle % period) + period) % period;
  return wrapped(value - low) <= (high >= low ? high - low : wrapped(high - low));
}

function rangeFilter(column) {
  const message = element("p", { className: "complaint", role: "status" });
  const inputs = range(column, everyRow).map((end, i) => {
    const placeholder = Number.isFinite(end) ? rounded(end, column.digits) : "";
    return element("input", { type: "text", placeholder, ariaLabel: `${column.name} at ${i ? "most" : "least"}` });
  });
  function read() {
    const texts = inputs.map((input) => input.value.trim().replace("−", "-"));
    const complaint = complaintAbout(column, texts);
    message.textContent = complaint && `${complaint} This filter is not applied.`;
    for (const input of inputs) input.ariaInvalid = String(Boolean(complaint));
    if (complaint || !texts.some(Boolean)) return null;
    const [low, high] = [Number(texts[0] || -Infinity), Number(texts[1] || Infinity)];
    return (row) => column.at(row) !== null && isWithin(column, row, low, high);
  }
  return { parts: [inputs[0], " to ", inputs[1], message], read };
}

const filters = valueColumns.map((column) => {
  const { parts, read } = (column.choices ? choiceFilter : column.isText ? textFilter : rangeFilter)(column);
  $("filters").append(element("fieldset", {}, element("legend", {}, column.name), ...parts));
  return { column, read };
});
$("filters").closest("details").open = filters.length <= MOST_OPEN_FILTERS;

function applyFilters() {
  state.filters = filters.map(({ column, read }) => ({ column, passes: read() })).filter(({ passes }) => passes);
  state.matches = everyRow.filter((row) => state.filters.every(({ passes }) => passes(row)));
}
