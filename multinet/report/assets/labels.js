// Finds each label of a map a place where it covers little. All lengths are in pixels.

const LABEL_DIRECTIONS = [[1, 0], [-1, 0], [0.8, 0.8], [-0.8, 0.8], [0.8, -0.8], [-0.8, -0.8], [0, 1], [0, -1]];
const NEAR = 20;
const ruler = document.createElement("canvas").getContext("2d");

function overlap(a, b) {
  const across = Math.min(a.x + a.w / 2, b.x + b.w / 2) - Math.max(a.x - a.w / 2, b.x - b.w / 2);
  const down = Math.min(a.y + a.h / 2, b.y + b.h / 2) - Math.max(a.y - a.h / 2, b.y - b.h / 2);
  return Math.max(0, across) * Math.max(0, down);
}

// A label has its anchor `x` and `y`, its `text`, its font `size`, its `padding` and the
// `distances` at which it may stand. Returns how far its centre is from its anchor.
function placeLabels(labels, obstacles, width, height) {
  const taken = [...obstacles];
  const page = { x: width / 2, y: height / 2, w: width, h: height };
  return labels.map((label) => {
    ruler.font = `${label.size}px ${FONT.family}`;
    const w = ruler.measureText(label.text).width + 2 * label.padding;
    const h = label.size + 2 * label.padding;
    let best = { cost: Infinity };
    for (const distance of label.distances) {
      for (const [across, up] of LABEL_DIRECTIONS) {
        const dx = across * distance + (Math.sign(across) * w) / 2;
        const dy = up * distance + (Math.sign(up) * h) / 2;
        const box = { x: label.x + dx, y: label.y + dy, w, h };
        // The line that leads to a far label should not strike through another.
        const leader = { x: label.x + across * distance * 0.8, y: label.y + up * distance * 0.8, w: 6, h: 6 };
        const parts = distance > NEAR ? [box, leader] : [box];
        let covered = 0;
        for (const other of taken) for (const part of parts) covered += overlap(part, other) * other.weight;
        const cost = covered + 5 * (w * h - overlap(box, page)) + distance + 4 * Math.abs(up);
        if (cost < best.cost - 1e-6) best = { cost, box, dx, dy };
      }
    }
    taken.push({ ...best.box, weight: 3 });
    return best;
  });
}
