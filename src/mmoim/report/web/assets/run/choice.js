// What is chosen. The rules here are those of Result.alternatives, and tests hold them equal.
const DIFFERENT = 0.05;

const state = {
  wanted: data.knee, // the row that the user picked last
  target: data.knee, // the same, or the nearest match if no match offers that
  chosen: data.knee, // the match that stands for the target; undefined if nothing matches
  matches: everyRow,
  filters: [], // those in use
  alternatives: [],
  pinned: [],
};

// The matches, the nearest first.
function offersFor(target) {
  const distanceTo = (row) => Math.hypot(...data.ranks[row].map((rank, m) => rank - data.ranks[target][m]));
  const offers = state.matches.map((row) => ({ row, distance: distanceTo(row) }));
  return offers.sort((a, b) => Math.round(1e9 * a.distance) - Math.round(1e9 * b.distance));
}

// Each set's nearest design, or that of each order or subset in it, if it is within the set's slack.
function alternativesFor(target) {
  const nearest = new Map();
  for (const { row, distance } of offersFor(target)) {
    const number = data.labels[row];
    const kind = `${number} ${data.variants[row]}`;
    if (distance <= data.sets[number].slack && !nearest.has(kind)) nearest.set(kind, row);
  }
  const inSets = [...nearest.values()].filter((row) => data.labels[row]);
  return inSets.length ? inSets : [...nearest.values()]; // a stray is offered only if no set is
}

function settleChoice() {
  state.target = state.wanted;
  state.alternatives = alternativesFor(state.target);
  const isRuledOut = state.filters.some(({ column, passes }) => objectives.includes(column) && !passes(state.wanted));
  if ((isRuledOut || !state.alternatives.length) && state.matches.length) {
    const offers = offersFor(state.wanted);
    state.target = (offers.find(({ row }) => data.labels[row]) ?? offers[0]).row;
    state.alternatives = alternativesFor(state.target);
  }
  state.chosen = state.matches.includes(state.target) ? state.target : state.alternatives[0];
}

// As a share of the variable's range.
function spread(variable, rows) {
  if (variable.items) return Number(new Set(rows.map(variable.at)).size > 1);
  const warp = variable.log ? Math.log : (value) => value;
  const valueAt = (row) => variable.at(row) ?? variable.low;
  const values = rows.map(valueAt).sort((a, b) => a - b);
  const [low, high] = [values[0], values.at(-1)];
  if (variable.choices) return Number(high > low);
  if (variable.levels) return (variable.levels.indexOf(high) - variable.levels.indexOf(low)) / (variable.levels.length - 1 || 1);
  if (variable.periodic) {
    const period = variable.high - variable.low;
    return 1 - Math.max(...values.map((value, i) => value - (i ? values[i - 1] : high - period))) / period;
  }
  return (warp(high) - warp(low)) / (warp(variable.high) - warp(variable.low) || 1);
}

function differingMost(rows) {
  const spreads = variables.filter((v) => rows.length && !free.includes(v)).map((v) => [v, spread(v, rows)]);
  return spreads.filter(([, share]) => share >= DIFFERENT).sort((a, b) => b[1] - a[1]).slice(0, 3).map(([v]) => v);
}
