// The two scatter plots, and the curve of progress.
const CONFIG = { responsive: true, displayModeBar: false, doubleClick: false, showTips: false };
const FONT = { family: "system-ui, sans-serif", size: 13 };
const PADDING = 0.06;
const DOUBLE_CLICK = { milliseconds: 400, pixels: 6 };
// WebGL keeps large results responsive; without it, SVG is slower but still works.
const useWebGl = everyRow.length > 2000 && Boolean(document.createElement("canvas").getContext("webgl"));
// A swipe is to scroll the page.
const dragmode = matchMedia("(pointer: coarse), (max-width: 600px)").matches ? false : "zoom";

function axisRange(column) {
  const warp = column.log ? Math.log10 : (value) => value;
  const [low, high] = range(column, state.matches.length ? state.matches : everyRow).map(warp);
  if (low > high) return undefined;
  // Zooming in on a flat set would show only its noise.
  const isCounted = column.choices || (column.type === "integer" && !column.log);
  const least = isCounted ? 1 : column.leastSpan ?? (0.1 * (warp(column.high) - warp(column.low)) || 0);
  const half = (0.5 + PADDING) * (Math.max(high - low, least) || Math.abs(high) || 1);
  return [(low + high) / 2 - half, (low + high) / 2 + half];
}

function axisLayout(column) {
  const axis = { title: { text: plain(title(column)) }, zeroline: false, automargin: true, gridcolor: "#eceff2" };
  Object.assign(axis, { type: column.log ? "log" : "linear", range: axisRange(column) });
  if (column.choices) {
    Object.assign(axis, { tickvals: column.choices.map((_, code) => code), ticktext: column.choices.map(plain) });
  } else if (column.type === "integer" && !column.log && axis.range?.[1] - axis.range?.[0] < 12) {
    axis.dtick = 1;
  }
  return axis;
}

class Panel {
  constructor(id, columns, first) {
    Object.assign(this, { node: $(id), columns: [...columns, setColumn], view: 0 });
    this.selects = ["across", "up"].map((direction, i) => {
      const options = this.columns.map((column) => element("option", {}, column.name));
      const select = element("select", { autocomplete: "off", onchange: () => this.draw({ anew: true }) }, ...options);
      select.selectedIndex = first[i] ?? columns.length;
      if (columns.length > 2) $(`${id}-axes`).append(element("label", {}, ` ${direction} `, select));
      return select;
    });
  }

  get axes() {
    return this.selects.map((select) => this.columns[select.selectedIndex]);
  }

  trace(rows, marker) {
    const [x, y] = this.axes;
    return {
      type: useWebGl ? "scattergl" : "scatter",
      mode: "markers",
      x: rows.map(x.at),
      y: rows.map(y.at),
      customdata: rows,
      text: rows.map((row) => plain(`${setName(data.labels[row])}: ${shown(x, row)}, ${shown(y, row)}`)),
      hoverinfo: "text",
      marker,
    };
  }

  // With `anew`, the user's zoom is dropped.
  draw({ anew = false } = {}) {
    this.view += anew;
    const style = (rows, key) => rows.map((row) => data.sets[data.labels[row]][key]);
    const marked = (rows, more) => this.trace(rows, { color: style(rows, "colour"), symbol: style(rows, "symbol"), ...more });
    const matches = new Set(state.matches);
    const ringed = (rows, symbol) => this.trace(rows, { symbol, size: 24, color: "#1d232a", line: { width: 1.5 } });
    const [error_x, error_y] = this.axes.map(({ errorAt }) => errorAt && { array: state.alternatives.map((row) => 2 * errorAt(row)), color: "#1d232a", thickness: 1 });
    const traces = [
      { ...this.trace(everyRow.filter((row) => !matches.has(row)), { color: "#e0e3e7", size: 5 }), hoverinfo: "skip" },
      marked(state.matches, { size: useWebGl ? 4 : 7, opacity: 0.6 }),
      { ...marked(state.alternatives, { size: 15, opacity: 1, line: { color: "#1d232a", width: 2 } }), error_x, error_y },
      { ...ringed(state.matches.length ? [state.chosen] : [], "circle-open"), hoverinfo: "skip" },
      { ...ringed(state.pinned, "square-open"), hoverinfo: "skip" },
    ];
    const [xaxis, yaxis] = this.axes.map(axisLayout);
    const layout = { xaxis, yaxis, dragmode, uirevision: `view ${this.view}`, font: FONT, showlegend: false, hovermode: "closest" };
    return Plotly.react(this.node, traces, { ...layout, margin: { t: 8, r: 10, b: 45, l: 55 } }, CONFIG);
  }

  // Plotly reports the clicks of a double click as well, so their choice is taken back.
  listen(choose) {
    let last = null;
    let isDouble = false;
    const onPress = ({ timeStamp, x, y }) => {
      isDouble = last && timeStamp - last.timeStamp < DOUBLE_CLICK.milliseconds && Math.hypot(x - last.x, y - last.y) < DOUBLE_CLICK.pixels;
      if (isDouble) {
        this.view += 1;
        choose(last.wanted);
      }
      last = { timeStamp, x, y, wanted: state.wanted };
    };
    this.node.addEventListener("pointerdown", onPress, { capture: true });
    this.node.on("plotly_click", ({ points }) => isDouble || choose(points[0].customdata));
  }
}

function drawProgress({ evaluations: x, values: y, is_stepped: isStepped, is_log: isLog }) {
  const xaxis = { title: { text: "evaluations" }, type: "log", dtick: 1, fixedrange: true };
  const yaxis = { type: isLog ? "log" : "linear", exponentformat: "e", automargin: true, fixedrange: true };
  const line = { color: "#0072B2", shape: isStepped ? "hv" : "linear" };
  const layout = { xaxis, yaxis, dragmode: false, font: FONT, margin: { t: 8, r: 20, b: 45, l: 45 } };
  return Plotly.newPlot("progress", [{ x, y, mode: "lines", line }], layout, CONFIG);
}
