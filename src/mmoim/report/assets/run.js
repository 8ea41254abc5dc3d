// Users' names reach the page only through textContent, or escaped for Plotly by `plain`.
(() => {
  "use strict";
  const $ = (id) => document.getElementById(id);
  const data = JSON.parse($("data").textContent);
  const everyRow = data.X.map((_, row) => row);
  const columnsOf = (items, values) => items.map((item, j) => ({ ...item, at: (row) => (item.conditional && values[row][j] <= item.low ? null : values[row][j]) }));
  const variables = columnsOf(data.variables, data.X);
  const free = data.free.map((j) => variables[j]);
  const objectives = columnsOf(data.objectives, data.F);
  const constraints = columnsOf(data.constraints, data.G).filter((c) => !objectives.some((o) => o.name === c.name));
  const extras = data.extras.map((extra) => ({ ...extra, at: (row) => extra.values[row] }));
  const setColumn = { name: "set", type: "integer", at: (row) => data.labels[row] };
  const filters = [];
  const state = { picked: data.knee, isSuggested: true, passing: everyRow, alternatives: [] };

  const GLYPHS = { circle: "●", square: "■", "triangle-up": "▲", diamond: "◆", "triangle-down": "▼", x: "✕" };
  const CONFIG = { responsive: true, displayModeBar: false };
  const FONT = { family: "system-ui, sans-serif", size: 13 };
  // WebGL keeps large results responsive; without it, SVG is slower but still works.
  const useWebGl = everyRow.length > 2000 && Boolean(document.createElement("canvas").getContext("webgl"));

  const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  const rounded = (value) => String(Number.isInteger(value) ? value : Number(value.toPrecision(4)));
  const shown = (column, row, value = column.at(row)) =>
    value === null ? "-" : column.choices ? column.choices[value] : column.isText ? String(value) : rounded(value);
  const setName = (number) => (number ? `set ${number}` : "stray");
  const title = (column) => column.name + (column.direction === "max" ? " (max)" : "");

  function element(tag, properties = {}, ...children) {
    const node = Object.assign(document.createElement(tag), properties);
    node.append(...children);
    return node;
  }

  function swatch(number) {
    const { colour, symbol } = data.sets[number];
    const node = element("i", {}, GLYPHS[symbol]);
    node.style.color = colour;
    return node;
  }

  function range(column, rows) {
    return rows.filter((row) => column.at(row) !== null).reduce(
      ([low, high], row) => [Math.min(low, column.at(row)), Math.max(high, column.at(row))],
      [Infinity, -Infinity],
    );
  }

  // The rule of Result.alternatives: each set's nearest design, if it is within the set's slack.
  function findAlternatives() {
    const target = data.ranks[state.picked];
    const offers = state.passing
      .map((row) => ({ row, distance: Math.hypot(...data.ranks[row].map((rank, m) => rank - target[m])) }))
      .filter(({ row, distance }) => distance <= data.sets[data.labels[row]].slack)
      .sort((a, b) => Math.round(1e9 * a.distance) - Math.round(1e9 * b.distance));
    const nearest = new Map();
    for (const { row } of offers) if (!nearest.has(data.labels[row])) nearest.set(data.labels[row], row);
    if (nearest.size > 1) nearest.delete(0); // a stray is offered only if no set is
    return [...nearest.values()];
  }

  function spread(variable, rows) {
    const warp = variable.log ? Math.log : (value) => value;
    const [low, high] = range(variable, rows).map(warp);
    if (variable.choices) return Number(high > low);
    if (variable.periodic) {
      const values = rows.map(variable.at).sort((a, b) => a - b), period = variable.high - variable.low;
      return 1 - Math.max(...values.map((value, i) => value - (i ? values[i - 1] : high - period))) / period;
    }
    return (high - low) / (warp(variable.high) - warp(variable.low) || 1);
  }

  function axisLayout(column) {
    const axis = { title: { text: plain(title(column)) }, zeroline: false, automargin: true, gridcolor: "#eceff2" };
    const [low, high] = range(column, everyRow);
    if (column.log) axis.type = "log";
    if (column.choices) {
      Object.assign(axis, { tickvals: column.choices.map((_, code) => code), ticktext: column.choices.map(plain) });
    } else if (column.type === "integer" && high - low < 8) {
      axis.dtick = 1;
    } else if (!column.log && high - low < 0.1 * (column.high - column.low)) {
      // Zooming in on a flat set would show only its noise.
      axis.range = [-0.1, 0.1].map((share) => (low + high) / 2 + share * (column.high - column.low));
    } else if (high - low < column.leastSpan) {
      axis.range = [-1, 1].map((side) => (low + high) / 2 + side * column.leastSpan);
    }
    return axis;
  }

  class Panel {
    constructor(id, columns, first) {
      this.node = $(id);
      this.columns = [...columns, setColumn];
      this.selects = ["across", "up"].map((direction, i) => {
        const options = this.columns.map((column) => element("option", {}, column.name));
        const select = element("select", { onchange: () => this.draw() }, ...options);
        select.selectedIndex = first[i] ?? columns.length;
        if (columns.length > 2) $(`${id}-axes`).append(element("label", {}, ` ${direction} `, select));
        return select;
      });
    }

    trace(rows, marker) {
      const [x, y] = this.selects.map((select) => this.columns[select.selectedIndex]);
      return {
        type: useWebGl ? "scattergl" : "scatter",
        mode: "markers",
        x: rows.map(x.at),
        y: rows.map(y.at),
        customdata: rows,
        text: rows.map((row) => `${setName(data.labels[row])}: ${plain(shown(x, row))}, ${plain(shown(y, row))}`),
        hoverinfo: "text",
        marker,
      };
    }

    draw() {
      const style = (rows, key) => rows.map((row) => data.sets[data.labels[row]][key]);
      const looks = (rows) => ({ color: style(rows, "colour"), symbol: style(rows, "symbol") });
      const passing = new Set(state.passing);
      const traces = [
        { ...this.trace(everyRow.filter((row) => !passing.has(row)), { color: "#e0e3e7", size: 5 }), hoverinfo: "skip" },
        this.trace(state.passing, { ...looks(state.passing), size: useWebGl ? 4 : 7, opacity: 0.6 }),
        this.trace(state.alternatives, { ...looks(state.alternatives), size: 15, opacity: 1, line: { color: "#1d232a", width: 2 } }),
      ];
      const [xaxis, yaxis] = this.selects.map((select) => axisLayout(this.columns[select.selectedIndex]));
      const uirevision = this.selects.map((select) => select.selectedIndex).join();
      const layout = { xaxis, yaxis, uirevision, font: FONT, showlegend: false, hovermode: "closest", margin: { t: 8, r: 10, b: 45, l: 55 } };
      return Plotly.react(this.node, traces, layout, CONFIG);
    }
  }

  function showAlternatives() {
    const rows = state.alternatives;
    const spreads = new Map(variables.map((variable) => [variable, rows.length && !free.includes(variable) ? spread(variable, rows) : 0]));
    const differing = variables.filter((v) => spreads.get(v) >= 0.05).sort((a, b) => spreads.get(b) - spreads.get(a)).slice(0, 3);
    const wanted = objectives.map((objective) => `${objective.name} = ${shown(objective, state.picked)}`).join(", ");
    const count = rows.length === 1 ? "1 design" : `${rows.length} designs`;
    $("choice").textContent =
      `${state.isSuggested ? data.words.suggested : `Chosen ${data.words.target}`}: ${wanted}; ` +
      (rows.length ? count : "no design within the filters offers it") +
      (differing.length ? `, differing most in ${differing.map((v) => v.name).join(", ")} (shaded).` : ".");
    const columns = [...objectives, ...variables.filter((v) => !free.includes(v)), ...constraints, ...extras, ...free];
    const cell = (tag, column, text) => element(tag, { className: differing.includes(column) ? "differs" : free.includes(column) ? "hint" : "" }, text);
    const head = element("tr", {}, element("th", {}, "set"), element("th", {}, "standing"), ...columns.map((c) => cell("th", c, title(c))));
    const lines = rows.map((row) => {
      const number = data.labels[row];
      const label = element("td", {}, swatch(number), number ? String(number) : "");
      const line = element("tr", {}, label, element("td", {}, data.sets[number].standing), ...columns.map((c) => cell("td", c, shown(c, row))));
      line.dataset.row = row;
      return line;
    });
    $("alternatives").replaceChildren(element("table", {}, element("thead", {}, head), element("tbody", {}, ...lines)));
    $("download-alternatives").disabled = !rows.length;
  }

  function update() {
    state.passing = everyRow.filter((row) => filters.every((passes) => passes(row)));
    state.alternatives = findAlternatives();
    showAlternatives();
    $("download-filtered").textContent = `Download ${state.passing.length} of ${everyRow.length} solutions (CSV)`;
    return Promise.all(panels.map((panel) => panel.draw()));
  }

  function addFilter(column) {
    const box = element("div", {}, element("b", {}, column.name));
    if (column.choices) {
      const ticks = column.choices.map(() => element("input", { type: "checkbox", checked: true, onchange: update }));
      box.append(...ticks.map((tick, code) => element("label", {}, tick, column.choices[code])));
      filters.push((row) => ticks[column.at(row)].checked);
    } else if (column.isText) {
      const input = element("input", { type: "search", placeholder: "contains", ariaLabel: `${column.name} contains` });
      input.oninput = () => state.isClearing || update();
      box.append(input);
      filters.push((row) => String(column.at(row) ?? "").includes(input.value));
    } else {
      const limits = [-Infinity, Infinity];
      const [from, to] = range(column, everyRow).map((end, i) => {
        const input = element("input", { type: "number", step: "any", placeholder: rounded(end), ariaLabel: `${column.name} ${i ? "at most" : "at least"}` });
        input.oninput = () => {
          limits[i] = input.value === "" ? (i ? Infinity : -Infinity) : Number(input.value);
          if (!state.isClearing) update();
        };
        return input;
      });
      box.append(from, " to ", to);
      filters.push((row, value = column.at(row)) => {
        if (value === null) return !limits.some(Number.isFinite);
        const wraps = column.periodic && limits[0] > limits[1];
        return wraps ? value >= limits[0] || value <= limits[1] : value >= limits[0] && value <= limits[1];
      });
    }
    $("filters").append(box);
  }

  function clearFilters() {
    state.isClearing = true;
    for (const input of $("filters").querySelectorAll("input")) {
      if (input.type === "checkbox") input.checked = true;
      else Object.assign(input, { value: "" }).oninput();
    }
    state.isClearing = false;
    update();
  }

  function download(name, rows) {
    const text = [0, ...rows.map((row) => row + 1)].map((line) => data.csv[line]).join("");
    const mark = /[^\x00-\x7f]/.test(text) ? "\ufeff" : "";
    const href = URL.createObjectURL(new Blob([mark, text], { type: "text/csv" }));
    element("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }

  const panels = [
    new Panel("objective", [...objectives, ...extras.filter((extra) => !extra.isText)], objectives.slice(0, 2).map((_, m) => m)),
    new Panel("decision", variables, data.telling.slice(0, 2).sort((a, b) => a - b)),
  ];
  data.sets.forEach(({ standing }, number) => {
    const words = setName(number) + (number && standing !== "global" ? `, ${standing}` : "");
    if (data.labels.includes(number)) $("legend").append(element("span", {}, swatch(number), words));
  });
  [...variables, ...objectives, ...constraints, ...extras].forEach(addFilter);
  $("reset").onclick = clearFilters;
  $("download-alternatives").onclick = () => download("alternatives.csv", state.alternatives);
  $("download-filtered").onclick = () => download("selection.csv", state.passing);

  update().then(() => {
    for (const panel of panels) {
      panel.node.on("plotly_click", ({ points }) => {
        Object.assign(state, { picked: points[0].customdata, isSuggested: false });
        update();
      });
    }
    document.body.dataset.ready = "yes";
  });

  if (data.progress) {
    const { evaluations: x, values: y, label, is_stepped: isStepped, is_log: isLog } = data.progress;
    const xaxis = { title: { text: "evaluations" }, type: "log", dtick: 1 };
    const yaxis = { title: { text: plain(label) }, type: isLog ? "log" : "linear", exponentformat: "e", automargin: true };
    const layout = { xaxis, yaxis, font: FONT, margin: { t: 8, r: 20, b: 45, l: 55 } };
    Plotly.newPlot("progress", [{ x, y, mode: "lines", line: { color: "#0072B2", shape: isStepped ? "hv" : "linear" } }], layout, CONFIG);
  }
})();
