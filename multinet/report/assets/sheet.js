// A map's geometry. Its axes are in pixels, so that labels can be placed by their size.

// Where the nodes and the middles of the branches are, on a sheet of this size.
function sheetOf({ nodes, branches, isToScale }, width, height) {
  const [xs, ys] = nodes.points;
  const [spanX, spanY] = [extent(xs)[1], extent(ys)[1]];
  const room = { x: Math.min(width * 0.14, 70), y: 32 };
  let scaleX = spanX ? (width - 2 * room.x) / spanX : Infinity;
  let scaleY = spanY ? (height - 2 * room.y) / spanY : Infinity;
  if (isToScale) scaleX = scaleY = Math.min(scaleX, scaleY);
  else [scaleX, scaleY] = [Math.min(scaleX, 110), Math.min(scaleY, 130)];
  const [w, h] = [spanX && spanX * scaleX, spanY && spanY * scaleY];
  const x = Array.from(xs, (each) => (width - w) / 2 + (each && each * scaleX));
  const y = Array.from(ys, (each) => (height - h) / 2 + (each && each * scaleY));
  // Branches between the same two nodes bend apart.
  const seen = new Map();
  const middles = branches.ends.map((ends) => {
    const [a, b] = [...ends].sort((first, second) => first - second);
    const count = seen.get(`${a} ${b}`) ?? 0;
    seen.set(`${a} ${b}`, count + 1);
    const bend =
      (12 * Math.ceil(count / 2) * (-1) ** count) / (Math.hypot(x[b] - x[a], y[b] - y[a]) || 1);
    return {
      x: (x[a] + x[b]) / 2 + bend * (y[b] - y[a]),
      y: (y[a] + y[b]) / 2 - bend * (x[b] - x[a]),
    };
  });
  const nodeSize = Math.max(3.5, Math.min(12, 110 / Math.sqrt(x.length)));
  return { width, height, nodeSize, points: x.map((each, at) => ({ x: each, y: y[at] })), middles };
}

const placeOf = (device, sheet) => sheet.points[device.node] ?? sheet.middles[device.branch];
