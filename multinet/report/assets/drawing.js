// The one way to Plotly, and the look that all charts share.

const INK = "#1F2933";
const MUTED = "#566270";
const GREY = "#8793A0";
const RULE = "#E6EAEE";
const ALARM = "#D55E00";
const VIRIDIS = [
  "#440154",
  "#472D7B",
  "#3B528B",
  "#2C728E",
  "#21918C",
  "#28AE80",
  "#5EC962",
  "#ADDC30",
  "#FDE725",
];
const COLOUR_SCALE = VIRIDIS.map((colour, at) => [at / (VIRIDIS.length - 1), colour]);
const FONT = { family: "Helvetica, Arial, sans-serif", size: 12, color: INK };
const LEGEND = { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" };
// Points that answer the pointer but are not drawn, which is much quicker for thousands.
const UNSEEN = { mode: "lines", line: { width: 0 } };

// For each kind of chart: `figure(chart, state)` gives Plotly's data and layout, and `follows`
// names the controls that change it. `state` has the view, the frame, the picks and the width.
const KINDS = {};

// Plotly reads tags and links in every text. No figure needs any, so every string is escaped here
// and no name can slip past. A line break is written "\n".
function inert(value) {
  if (typeof value === "string") {
    const entities = { "&": "&amp;", "<": "&lt;", ">": "&gt;", "\n": "<br>" };
    return value.replace(/[&<>\n]/g, (character) => entities[character]);
  }
  if (Array.isArray(value)) return value.map(inert);
  if (value?.constructor !== Object) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, inert(item)]));
}

function plot(element, { data, layout }, width) {
  const shared = {
    width,
    height: 320,
    font: FONT,
    margin: { l: 56, r: 12, t: 12, b: 44 },
    paper_bgcolor: "white",
    plot_bgcolor: "white",
    hoverlabel: { bgcolor: "white", bordercolor: GREY, font: FONT, align: "left", namelength: -1 },
    legend: LEGEND,
  };
  const config = { displayModeBar: false, showTips: false, typesetMath: false };
  return Plotly.react(element, inert(data), inert({ ...shared, ...layout }), config);
}

function axis(title, more = {}) {
  return {
    title: { text: title, standoff: 8, font: { size: 12 } },
    automargin: true,
    showline: true,
    linecolor: GREY,
    gridcolor: RULE,
    zerolinecolor: GREY,
    ticks: "outside",
    tickcolor: GREY,
    ticklen: 4,
    exponentformat: "none",
    separatethousands: true,
    hoverformat: ",.5~r",
    ...more,
  };
}

// What a chart shows, written into it so that a print or an exported file still tells.
function stamp(...parts) {
  const place = { xref: "paper", yref: "paper", x: 1, y: 1, xanchor: "right", yanchor: "bottom" };
  const text = parts.filter(Boolean).join(" · ");
  return text ? [{ ...place, text, showarrow: false, font: { size: 11, color: MUTED } }] : [];
}

const channels = (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
const faded = (colour, opacity) => `rgba(${channels(colour)},${opacity})`;

// The colour at this share of the scale, in few enough shades that branches can share a trace.
function scaleColour(share) {
  const place = (Math.round(Math.max(0, Math.min(1, share)) * 32) / 32) * (VIRIDIS.length - 1);
  const [below, above] = [Math.floor(place), Math.ceil(place)].map((at) => channels(VIRIDIS[at]));
  return `rgb(${below.map((each, at) => Math.round(each + (above[at] - each) * (place % 1)))})`;
}

function shortened(text, most) {
  const letters = [...text];
  if (letters.length <= most) return text;
  const half = Math.floor((most - 1) / 2);
  return `${letters.slice(0, half).join("")}…${letters.slice(-half).join("")}`;
}

// A missing point breaks a line.
const coordinates = (points) => ({
  x: points.map((p) => p?.x ?? null),
  y: points.map((p) => p?.y ?? null),
});

const ruler = document.createElement("canvas").getContext("2d");

function textWidth(text, size) {
  ruler.font = `${size}px ${FONT.family}`;
  return ruler.measureText(text).width;
}
