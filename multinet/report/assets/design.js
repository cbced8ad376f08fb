// A design's year: duration curves, and energy by month.

KINDS.duration = {
  follows: [],
  figure({ axes, x, series }) {
    const data = series.map((each) => ({
      mode: "lines",
      name: each.name,
      x,
      y: each.values,
      line: { color: each.colour, width: 2, dash: each.isDashed ? "dash" : "solid" },
    }));
    const layout = {
      showlegend: true,
      xaxis: axis(axes[0], { zeroline: false }),
      yaxis: axis(axes[1], { rangemode: "tozero" }),
    };
    return { data, layout };
  },
};

KINDS.months = {
  follows: [],
  figure({ axis: title, labels, series }) {
    const x = labels.map((_, at) => at);
    const data = series.flatMap(({ name, colour, up, down }) =>
      [up, down]
        .filter((side) => side.some(isSome))
        .map((y, at) => ({
          type: "bar",
          name,
          x,
          y,
          marker: { color: colour },
          legendgroup: name,
          showlegend: at === 0,
        })),
    );
    const layout = {
      barmode: "relative",
      showlegend: true,
      xaxis: axis("", { tickvals: x, ticktext: labels, showgrid: false, zeroline: false }),
      yaxis: axis(title),
    };
    return { data, layout };
  },
};
