// A network as a map. The axes are in pixels, so that labels can be placed by their size.

const MOST_NAMED_NODES = 70;
const MOST_NAMED_DEVICES = 24;
const MOST_ARROWS = 200;
const WIDTH_CLASSES = 4;
const PLAIN_BRANCH = "#A9B3BD";

// Where the nodes and the middles of the branches are, on a sheet of this width.
function geometry({ nodes, branches, isToScale }, width, tallest) {
  const [xs, ys] = nodes.points;
  const [spanX, spanY] = [extent(xs)[1], extent(ys)[1]];
  const room = { x: Math.min(width * 0.14, 70), y: 26 };
  let scaleX = spanX ? (width - 2 * room.x) / spanX : Infinity;
  let scaleY = spanY ? (tallest - 2 * room.y) / spanY : Infinity;
  if (isToScale) scaleX = scaleY = Math.min(scaleX, scaleY);
  else [scaleX, scaleY] = [Math.min(scaleX, 110), Math.min(scaleY, 130)];
  const [w, h] = [spanX && spanX * scaleX, spanY && spanY * scaleY];
  const height = Math.max(h + 2 * room.y, 170);
  const x = Array.from(xs, (each) => (width - w) / 2 + (each && each * scaleX));
  const y = Array.from(ys, (each) => (height - h) / 2 + (each && each * scaleY));
  // Branches between the same two nodes bend apart.
  const seen = new Map();
  const middles = branches.ends.map((ends) => {
    const [a, b] = [...ends].sort((first, second) => first - second);
    const count = seen.get(`${a} ${b}`) ?? 0;
    seen.set(`${a} ${b}`, count + 1);
    const bend = (12 * Math.ceil(count / 2) * (-1) ** count) / (Math.hypot(x[b] - x[a], y[b] - y[a]) || 1);
    return { x: (x[a] + x[b]) / 2 + bend * (y[b] - y[a]), y: (y[a] + y[b]) / 2 - bend * (x[b] - x[a]) };
  });
  return { height, points: x.map((each, at) => ({ x: each, y: y[at] })), middles };
}

const coordinates = (points) => ({ x: points.map((p) => p?.x ?? null), y: points.map((p) => p?.y ?? null) });

// A trace has one colour and one width, so branches are drawn in classes.
function branchTraces({ branches }, { points, middles }, look) {
  const classes = new Map();
  branches.ends.forEach(([start, stop], at) => {
    const line = { color: look.colour(at), width: look.width(at), dash: branches.isOpen[at] ? "dot" : "solid" };
    const key = JSON.stringify(line);
    if (!classes.has(key)) classes.set(key, { line, path: [] });
    classes.get(key).path.push(points[start], middles[at], points[stop], null);
  });
  return [...classes.values()].map(({ line, path }) => ({ ...coordinates(path), mode: "lines", line, hoverinfo: "skip" }));
}

function middleTrace({ branches }, { points, middles }, look, texts) {
  const hasArrow = (at) => middles.length <= MOST_ARROWS && Math.abs(look.flows?.[at]) > 1e-6;
  const angle = ([start, stop], at) =>
    (Math.atan2(points[stop].x - points[start].x, points[stop].y - points[start].y) * 180) / Math.PI +
    (look.flows?.[at] < 0 ? 180 : 0);
  return {
    name: "branches",
    ...coordinates(middles),
    mode: "markers",
    hovertext: texts,
    hoverinfo: "text",
    marker: {
      symbol: "triangle-up",
      angle: branches.ends.map(angle),
      size: middles.map((_, at) => (hasArrow(at) ? 6 + 1.1 * look.width(at) : 0)),
      color: middles.map((_, at) => look.colour(at)),
      opacity: 1,
      line: { width: 0 },
    },
  };
}

function deviceTrace({ devices }, sheet, size) {
  return {
    name: "devices",
    ...coordinates(devices.map((device) => placeOf(device, sheet))),
    mode: "markers",
    hoverinfo: "skip",
    marker: {
      symbol: devices.map((device) => (device.coupled.length ? "diamond-open" : "square-open")),
      size: size + 6,
      color: devices.map((device) => device.colour),
      line: { width: 2 },
    },
  };
}

const placeOf = (device, sheet) => sheet.points[device.node] ?? sheet.middles[device.branch];

function labelsOf({ nodes, branches, devices }, sheet, width, size) {
  const couplers = devices.filter((device) => device.coupled.length);
  const named = [devices, couplers, []].find((each) => each.length <= MOST_NAMED_DEVICES);
  const names = nodes.names.length <= MOST_NAMED_NODES ? nodes.names : [];
  const marked = new Set(devices.map((device) => device.node));
  const labels = [
    ...names.map((name, at) => ({
      ...sheet.points[at],
      text: shortened(name, 16),
      size: 10,
      padding: 0,
      distances: [size / 2 + (marked.has(at) ? 8 : 3)],
    })),
    ...named.map((device) => ({
      ...placeOf(device, sheet),
      text: shortened(device.name, 22),
      size: 11,
      padding: 3,
      distances: [14, 24, 36, 50, 70],
    })),
  ];
  const dot = (point, side, weight) => ({ ...point, w: side, h: side, weight });
  const along = ([a, b]) =>
    [0.2, 0.35, 0.5, 0.65, 0.8].map((share) => {
      const [start, stop] = [sheet.points[a], sheet.points[b]];
      return dot({ x: start.x + share * (stop.x - start.x), y: start.y + share * (stop.y - start.y) }, 7, 1);
    });
  const obstacles = [
    ...sheet.points.map((point, at) => dot(point, size + (marked.has(at) ? 10 : 2), 4)),
    ...(names.length ? branches.ends.flatMap(along) : []),
  ];
  const places = placeLabels(labels, obstacles, width, sheet.height);
  const nodeNames = {
    ...coordinates(places.slice(0, names.length).map((place) => place.box)),
    text: labels.slice(0, names.length).map((label) => label.text),
    mode: "text",
    textfont: { size: 10, color: MUTED },
    hoverinfo: "skip",
  };
  const deviceNames = named.map((device, at) => {
    const [{ x, y, text }, { dx, dy }] = [labels[names.length + at], places[names.length + at]];
    const box = device.coupled.length ? { bordercolor: device.colour, borderwidth: 1.5 } : {};
    const leader = { ax: dx, ay: -dy, arrowhead: 0, arrowwidth: 1, arrowcolor: device.colour, standoff: size / 2 + 3 };
    return { x, y, text, font: { size: 11 }, borderpad: 1, bgcolor: "rgba(255,255,255,0.85)", ...leader, ...box };
  });
  return { nodeNames, deviceNames };
}

// The elements whose limits do not hold in this frame, or in any if there is none.
function brokenAmong({ broken }, frame) {
  return Object.keys(broken).filter((at) => frame === null || broken[at].includes(frame));
}

KINDS.map = {
  follows: ["view", "frame"],
  figure({ carrier }, { view, frame, picks: [pick, when = 0], width }) {
    const network = DATA.networks[carrier];
    const { nodes, branches, fields } = network;
    const sheet = geometry(network, width, nodes.names.length > 80 ? 620 : 470);
    const size = Math.max(3.5, Math.min(12, 110 / Math.sqrt(nodes.names.length)));
    const valuesOf = (field) => {
      const values = [field.frames[view][frame], field.low[view], field.high[view]][when];
      return field.isFlow ? values.map(Math.abs) : values;
    };
    const hoverTexts = (of, names) => {
      const own = fields.filter((field) => field.of === of).map((field) => [field, valuesOf(field)]);
      const line = ([{ label, unit }, values], at) =>
        Number.isFinite(values[at]) ? `\n${label}: ${numberText(values[at])} ${unit}` : "";
      return names.map((name, at) => name + own.map((each) => line(each, at)).join(""));
    };

    // One scale for all steps and views, so that a colour keeps its meaning.
    const field = fields[pick];
    const values = field && valuesOf(field);
    const [cmin, cmax] = field ? padded(extent(field.low[0], field.high[0]), 0) : [0, 1];
    const flow = fields.find((each) => each.isFlow);
    const [flowSizes, mostFlow] = flow ? [valuesOf(flow), extent(flow.high[0])[1] || 1] : [];
    const look = {
      flows: when ? undefined : flow?.frames[view][frame],
      width: (at) => {
        const share = Math.ceil(WIDTH_CLASSES * Math.sqrt(flowSizes?.[at] / mostFlow)) || 1;
        return (share * 1.3 + 0.3) * Math.max(0.55, size / 12);
      },
      colour: (at) =>
        field?.of === "branches" && Number.isFinite(values[at])
          ? scaleColour((values[at] - cmin) / (cmax - cmin))
          : PLAIN_BRANCH,
    };

    const nodeTexts = hoverTexts("nodes", nodes.names);
    for (const { node, name, coupled } of network.devices.filter((device) => device.node >= 0)) {
      nodeTexts[node] += `\n▪ ${name}${coupled.length ? `, also on ${coupled.join(" and ")}` : ""}`;
    }
    const isColoured = field?.of === "nodes";
    const nodeTrace = {
      name: "nodes",
      ...coordinates(sheet.points),
      mode: "markers",
      customdata: isColoured ? values : undefined,
      hovertext: nodeTexts,
      hoverinfo: "text",
      marker: {
        size: isColoured ? size : size * 0.6,
        color: nodes.names.map((_, at) =>
          isColoured && Number.isFinite(values[at]) ? scaleColour((values[at] - cmin) / (cmax - cmin)) : "white",
        ),
        line: { color: INK, width: size > 5 ? 0.7 : isColoured ? 0 : 0.3 },
      },
    };
    const inFrame = field && !when ? frame : null;
    const rings = {
      name: "broken",
      ...coordinates([
        ...brokenAmong(nodes, inFrame).map((at) => sheet.points[at]),
        ...brokenAmong(branches, inFrame).map((at) => sheet.middles[at]),
      ]),
      mode: "markers",
      hoverinfo: "skip",
      marker: { symbol: "circle-open", size: size * 1.9, color: ALARM, line: { width: size > 5 ? 2.5 : 1 } },
    };
    const scale = field && {
      x: [null],
      y: [null],
      mode: "markers",
      marker: {
        color: [cmin],
        cmin,
        cmax,
        colorscale: COLOUR_SCALE,
        colorbar: {
          title: { text: `${field.label} (${field.unit})`, side: "bottom", font: { size: 12 } },
          orientation: "h",
          y: 0,
          yanchor: "top",
          len: Math.min(width - 20, 420),
          lenmode: "pixels",
          thickness: 10,
          outlinewidth: 0,
          nticks: 6,
          tickangle: 0,
          exponentformat: "none",
        },
      },
    };
    const { nodeNames, deviceNames } = labelsOf(network, sheet, width, size);
    const moment = field && [DATA.frames[frame], "lowest of all steps", "highest of all steps"][when];
    const whose = when && view === 0 && DATA.views[0] ? "All scenarios" : DATA.views[view];
    const margin = { l: 0, r: 0, t: 18, b: field ? 62 : 0, autoexpand: false };
    const data = [
      ...branchTraces(network, sheet, look),
      middleTrace(network, sheet, look, hoverTexts("branches", branches.names)),
      deviceTrace(network, sheet, size),
      rings,
      nodeTrace,
      nodeNames,
      scale,
    ];
    const layout = {
      height: sheet.height + margin.t + margin.b,
      margin,
      showlegend: false,
      // A zoom outlasts the slider.
      uirevision: width,
      annotations: [...deviceNames, ...stamp(whose, moment)],
      xaxis: { visible: false, range: [0, width] },
      yaxis: { visible: false, range: [0, sheet.height], scaleanchor: "x" },
    };
    return { data: data.filter(Boolean), layout };
  },
};
