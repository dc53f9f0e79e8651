// Where to put the map's labels so that none covers another. All lengths are in pixels.
// A box has left, top, width and height. A leader is the line from a label to its point.

const LEADERS_PX = [10, 20, 32, 48, 70, 100, 140, 190, 250, 330];
const DOT_PX = 8;
const CLEAR_PX = 2;
// The cost of each flaw in a label's position, as the extra length of leader that is worth avoiding it.
const CROSSING_COST_PX = 150;
const HIDDEN_POINT_COST_PX = 5;

const contains = (box, { x, y }) => x >= box.left && x <= box.left + box.width && y >= box.top && y <= box.top + box.height;

function overlap(one, other) {
  const apart = (start, size) => one[start] >= other[start] + other[size] + CLEAR_PX || other[start] >= one[start] + one[size] + CLEAR_PX;
  return !apart("left", "width") && !apart("top", "height");
}

function passesThrough({ from, to }, box) {
  const steps = Math.ceil(Math.hypot(to.x - from.x, to.y - from.y) / 4);
  for (let step = 0; step <= steps; step++) {
    if (contains(box, { x: from.x + ((to.x - from.x) * step) / steps, y: from.y + ((to.y - from.y) * step) / steps })) return true;
  }
  return false;
}

/** Return the boxes round a point that a leader of this length touches. */
function boxesAround({ x, y, width, height }, leaderPx) {
  const count = leaderPx < 40 ? 16 : 32;
  return Array.from({ length: count }, (_, turn) => {
    const [across, down] = [Math.cos, Math.sin].map((part) => part((2 * Math.PI * turn) / count));
    const to = { x: x + across * leaderPx, y: y + down * leaderPx };
    const most = Math.max(Math.abs(across), Math.abs(down));
    return { left: to.x + ((across / most - 1) * width) / 2, top: to.y + ((down / most - 1) * height) / 2, width, height, from: { x, y }, to };
  });
}

/**
 * Return a box for each label, with the ends of its leader as `from` and `to`; or null where there is no room.
 * A label has its point, `x` and `y`, and its size. No box covers a label's point, another box or an obstacle, or leaves the frame.
 * It covers as few of `routePoints` as it can.
 */
export function placeLabels(labels, frame, obstacles = [], routePoints = []) {
  const dots = labels.map(({ x, y }) => ({ left: x - DOT_PX / 2, top: y - DOT_PX / 2, width: DOT_PX, height: DOT_PX }));
  const taken = [...obstacles, ...dots];
  const placed = [];
  const isFree = (box) =>
    box.left >= 0 && box.top >= 0 && box.left + box.width <= frame.width && box.top + box.height <= frame.height && !taken.some((other) => overlap(box, other));
  const dotsPassed = (box) => dots.filter((dot) => !contains(dot, box.from) && passesThrough(box, dot)).length;
  const flawsPx = (box) =>
    CROSSING_COST_PX * dotsPassed(box) +
    CROSSING_COST_PX * placed.filter((other) => passesThrough(box, other) || passesThrough(other, box)).length +
    HIDDEN_POINT_COST_PX * routePoints.filter((point) => contains(box, point)).length;
  return labels.map((label) => {
    let best = null;
    let leastPx = Infinity;
    for (const leaderPx of LEADERS_PX) {
      if (leaderPx >= leastPx) break;
      for (const box of boxesAround(label, leaderPx).filter(isFree)) {
        const costPx = leaderPx + flawsPx(box);
        if (costPx < leastPx) [best, leastPx] = [box, costPx];
      }
    }
    if (best) {
      taken.push(best);
      placed.push(best);
    }
    return best;
  });
}
