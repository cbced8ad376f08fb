// The energy flow diagram.

KINDS.flows = {
  follows: ["view"],
  figure({ names, colours, starts, stops, tints, values }, { view }) {
    const energies = Array.from(values[view]);
    const sum = (ends, box) => energies.reduce((all, mwh, at) => all + (ends[at] === box) * mwh, 0);
    const through = names.map((_, box) => Math.max(sum(starts, box), sum(stops, box)));
    const trace = {
      type: "sankey",
      valuesuffix: " MWh",
      valueformat: ",.4~r",
      textfont: FONT,
      node: {
        label: names.map((name, box) => `${shortened(name, 30)}  ${numberText(through[box])} MWh`),
        color: colours,
        align: "center",
        pad: 16,
        thickness: 12,
        line: { width: 0 },
        hoverinfo: "none",
      },
      link: {
        source: starts,
        target: stops,
        value: energies,
        color: tints.map((tint) => faded(tint, 0.35)),
      },
    };
    const layout = {
      height: Math.max(240, 80 + 21 * names.length),
      margin: { l: 4, r: 4, t: 20, b: 16 },
      annotations: stamp(DATA.views[view]),
    };
    return { data: [trace], layout };
  },
};
