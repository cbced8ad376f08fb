// A node quantity against the distance from the source, with its limits.

const MOST_DOTS = 500;
const NODE_COLOUR = "#0072B2";

// A limit that all nodes share is a line across; any other is a dash at its node.
function limitMarks(limits, distances, name) {
  const stated = [...new Set(limits.filter(Number.isFinite))];
  if (!stated.length) return [];
  const look = { name, hoverinfo: "y+name", legendgroup: "limit", showlegend: false };
  if (stated.length === 1 && limits.filter(Number.isNaN).length <= 1) {
    const line = { color: ALARM, width: 1.2, dash: "6px,4px" };
    return [
      {
        ...look,
        x: padded(extent(distances), 0.03),
        y: [stated[0], stated[0]],
        mode: "lines",
        line,
      },
    ];
  }
  const marker = { symbol: "line-ew", size: 12, line: { color: ALARM, width: 1.5 } };
  return [{ ...look, x: distances, y: limits, mode: "markers", marker }];
}

KINDS.profile = {
  follows: ["view", "frame"],
  figure({ carrier, field: number }, { view, frame }) {
    const { nodes, branches, fields, distanceTitle } = DATA.networks[carrier];
    const { label, unit, frames, low, high, limits: fixed, varyingLimits } = fields[number];
    const limits = fixed.map((side) => Array.from(side));
    for (const { side, nodes: limited, frames: own } of varyingLimits) {
      for (const node of limited) limits[side][node] = own[view][frame];
    }
    const reached = [...fixed, ...varyingLimits.map((each) => each.frames[view])];
    const [values, distances] = [frames[view][frame], nodes.distances];
    const isLarge = values.length > MOST_NAMED_NODES;
    const joined = branches.ends.filter((_, at) => !isOpenAt(branches, at, view, frame));
    const segments = { mode: "lines", hoverinfo: "skip", showlegend: false };
    const told = (name, at) =>
      `${name}: ${numberText(values[at])} ${unit}\n` +
      `range ${numberText(low[view][at])} to ${numberText(high[view][at])} ${unit}`;
    const data = [
      {
        ...segments,
        name: "range",
        x: nodes.names.flatMap((_, at) => [distances[at], distances[at], null]),
        y: nodes.names.flatMap((_, at) => [low[view][at], high[view][at], null]),
        line: { color: "#D5DBE1", width: isLarge ? 3 : 6 },
      },
      ...limitMarks(limits[0], distances, "lower limit"),
      ...limitMarks(limits[1], distances, "upper limit"),
      {
        ...segments,
        x: joined.flatMap(([a, b]) => [distances[a], distances[b], null]),
        y: joined.flatMap(([a, b]) => [values[a], values[b], null]),
        line: { color: NODE_COLOUR, width: isLarge ? 0.6 : 1.4 },
      },
      {
        name: "nodes",
        x: distances,
        y: values,
        ...(values.length > MOST_DOTS
          ? UNSEEN
          : { mode: "markers", marker: { color: NODE_COLOUR, size: isLarge ? 3 : 6 } }),
        hovertext: nodes.names.map(told),
        hoverinfo: "text",
      },
    ];
    const isCounted = distances.every(Number.isInteger) && extent(distances)[1] <= 8;
    const layout = {
      height: 365,
      margin: { l: 60, r: 12, t: 20, b: 44 },
      showlegend: false,
      uirevision: view + 1,
      annotations: stamp(DATA.views[view], DATA.frames[frame]),
      xaxis: axis(distanceTitle, {
        zeroline: false,
        showgrid: false,
        range: padded(extent(distances), 0.03),
        dtick: isCounted ? 1 : undefined,
      }),
      yaxis: axis(`${label} (${unit})`, { range: padded(extent(low[0], high[0], ...reached)) }),
    };
    return { data, layout };
  },
};
