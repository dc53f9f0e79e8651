// The streets with their names, the railway and the catchments, on canvases under and over the plan.
import { decode } from "./lines.mjs";

const NAMES_FROM_ZOOM = [14.5, 12.5]; // For minor streets, and for main roads.
const BEYOND_PX = 200; // The canvases reach this far past the map's edges, so that a drag shows no gap.
const PAPER_PIXEL_RATIO = 3;

/** Return the middle and the angle of a line's straightest stretch of this width, or null if none is straight. */
export function spotFor(points, width) {
  let best = null;
  for (let first = 0; first < points.length - 1; first++) {
    for (let last = first + 1, length = 0; last < points.length; last++) {
      length += Math.hypot(points[last].x - points[last - 1].x, points[last].y - points[last - 1].y);
      const [across, down] = [points[last].x - points[first].x, points[last].y - points[first].y];
      const straight = Math.hypot(across, down);
      if (straight < width) continue;
      if (straight / length > (best?.straightness ?? 0.95) + 0.001) {
        const angle = across ? Math.atan(down / across) : -Math.PI / 2;
        best = { x: points[first].x + across / 2, y: points[first].y + down / 2, angle, straightness: straight / length };
      }
      break;
    }
  }
  return best;
}

/** Add points along long segments, so that a name can go on the part of a segment that is in sight. */
export function inSteps(points, stepPx = 30) {
  return points.flatMap(({ x, y }, index) => {
    const next = points[index + 1] ?? { x, y };
    const count = Math.max(1, Math.min(Math.ceil(Math.hypot(next.x - x, next.y - y) / stepPx), 200));
    return Array.from({ length: count }, (_, step) => ({ x: x + ((next.x - x) * step) / count, y: y + ((next.y - y) * step) / count }));
  });
}

/** Draw the backdrop whenever the map moves. Return an object with `draw`, `showAreas` and the streets `named`. */
export function addBackdrop(map, data, forPaper) {
  const projectLine = (steps) => {
    const points = decode(steps, data.scale).map((latLng) => map.project(latLng, 0));
    return { points, box: L.bounds(points) };
  };
  const streets = data.streets.map(([main, name, steps]) => ({ main, name: data.streetNames[name], ...projectLine(steps) }));
  const railway = data.railway.map(projectLine);
  const areas = data.areas.map((area) => ({ ...area, rings: area.rings.map(projectLine) }));
  // Chromium prints a canvas that was drawn for the print on opaque white. So on paper, no canvas lies over the plan.
  const canvases = (forPaper ? [250] : [250, 450]).map((zIndex) => {
    const pane = Object.assign(map.createPane(`canvas-${zIndex}`), { ariaHidden: "true" });
    Object.assign(pane.style, { zIndex, pointerEvents: "none" });
    return L.DomUtil.create("canvas", "leaflet-zoom-hide", pane);
  });
  const backdrop = { showAreas: true, named: [], draw };

  function draw() {
    const ratio = forPaper ? PAPER_PIXEL_RATIO : devicePixelRatio;
    const style = getComputedStyle(map.getContainer());
    const colour = (name) => style.getPropertyValue(`--${name}`);
    const size = map.getSize().add([2 * BEYOND_PX, 2 * BEYOND_PX]);
    const scale = 2 ** map.getZoom();
    const corner = map.getPixelBounds().min.subtract([BEYOND_PX, BEYOND_PX]);
    const view = L.bounds(corner.divideBy(scale), corner.add(size).divideBy(scale));
    const onScreen = ({ points }) => points.map(({ x, y }) => ({ x: x * scale - corner.x, y: y * scale - corner.y }));
    const [pen, textPen = pen] = canvases.map((canvas) => {
      L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([-BEYOND_PX, -BEYOND_PX]));
      Object.assign(canvas, { width: size.x * ratio, height: size.y * ratio });
      Object.assign(canvas.style, { position: "absolute", width: `${size.x}px`, height: `${size.y}px` });
      const context = canvas.getContext("2d");
      context.scale(ratio, ratio);
      return context;
    });
    const trace = (lines, strokeStyle, lineWidth, dashes = []) => {
      pen.beginPath();
      for (const line of lines) onScreen(line).forEach(({ x, y }, index) => (index ? pen.lineTo(x, y) : pen.moveTo(x, y)));
      Object.assign(pen, { strokeStyle, lineWidth, lineJoin: "round" }).setLineDash(dashes);
      pen.stroke();
    };
    for (const area of backdrop.showAreas ? areas : []) {
      trace(area.rings, area.whole ? area.colour : "transparent", 1.5, [6, 5]);
      pen.fillStyle = `${area.colour}${area.whole ? "00" : "1c"}`;
      pen.fill("evenodd");
    }
    const visible = streets.filter(({ box }) => view.intersects(box));
    const lineWidth = Math.max(1, map.getZoom() - 13);
    trace(visible.filter(({ main }) => !main), colour("street"), lineWidth);
    trace(visible.filter(({ main }) => main), colour("main-road"), lineWidth + 1.2);
    trace(railway, colour("soft"), 3.5);
    trace(railway, colour("land"), 1.5, [7, 7]);
    const named = visible.filter(({ main, name }) => name && map.getZoom() >= NAMES_FROM_ZOOM[main]);
    Object.assign(textPen, { font: "11px system-ui, sans-serif", fillStyle: colour("soft"), strokeStyle: colour("land") });
    const inSight = ({ x, y }) => x > BEYOND_PX && y > BEYOND_PX && x < size.x - BEYOND_PX && y < size.y - BEYOND_PX;
    backdrop.named = writeNames(textPen, named.sort((one, other) => other.main - one.main), (line) => inSteps(onScreen(line)).filter(inSight));
  }

  map.on("moveend resize", draw);
  return backdrop;
}

function writeNames(pen, streets, onScreen) {
  const written = [];
  Object.assign(pen, { textAlign: "center", textBaseline: "bottom", lineWidth: 3, lineJoin: "round" }).setLineDash([]);
  for (const street of streets) {
    const width = pen.measureText(street.name).width;
    const spot = spotFor(onScreen(street), 0.7 * width);
    const clear = (other) => Math.hypot(other.x - spot.x, other.y - spot.y) > (other.name === street.name ? 350 : (other.width + width) / 2.2);
    if (!spot || !written.every(clear)) continue;
    written.push({ ...spot, width, name: street.name });
    pen.save();
    pen.translate(spot.x, spot.y);
    pen.rotate(spot.angle);
    pen.strokeText(street.name, 0, -2);
    pen.fillText(street.name, 0, -2);
    pen.restore();
  }
  return written.map(({ name }) => name);
}
