// The labels on a map, each joined to its point by a leader.
import { inSteps } from "./backdrop.mjs";
import { element } from "./cards.mjs";
import { counted } from "./format.mjs";
import { placeLabels } from "./labels.mjs";

const ROUTE_STEP_PX = 10;

/**
 * Add a layer of labels, and return a function `(labels, lines, note)` that lays them out.
 * A label is a DOM `node` and the position that it is `at`. Labels avoid the `lines` where they can. The note goes in a corner.
 */
export function addLabels(map) {
  const pane = L.DomUtil.create("div", "labels leaflet-zoom-hide", map.createPane("labels"));
  map.getPane("labels").style.zIndex = 650; // Above the markers, and below a popup.
  const corner = element("p", { className: "map-name map-note", hidden: true });
  map.getContainer().append(corner);

  return (labels, lines, note) => {
    const size = map.getSize();
    const frame = map.getContainer().getBoundingClientRect();
    const onScreen = (at) => map.latLngToContainerPoint(at);
    const inSight = ({ x, y }) => x >= 0 && y >= 0 && x <= size.x && y <= size.y;
    const visible = labels.filter(({ at }) => inSight(onScreen(at)));
    pane.replaceChildren(...visible.map(({ node }) => node));
    const sized = visible.map(({ at, node }) => ({ ...onScreen(at), width: node.offsetWidth, height: node.offsetHeight }));
    const routePoints = lines.flatMap((line) => inSteps(L.LineUtil.simplify(line.map(onScreen), 3), ROUTE_STEP_PX)).filter(inSight);
    const layOut = () => {
      const controls = [...map.getContainer().querySelectorAll(".leaflet-control, .map-note:not([hidden])")].map((node) => node.getBoundingClientRect());
      const obstacles = controls.map(({ left, top, width, height }) => ({ left: left - frame.left - 1, top: top - frame.top - 1, width, height }));
      return placeLabels(sized, { width: size.x, height: size.y }, obstacles, routePoints);
    };
    const countUnplacedStops = (boxes) => visible.filter(({ isStop }, index) => isStop && !boxes[index]).length;
    const showNote = (count) => {
      const textContent = `${note} ${count ? `No room to number ${counted(count, "stop")}: zoom in.` : ""}`.trim();
      Object.assign(corner, { hidden: !textContent, textContent });
    };
    showNote(0);
    let boxes = layOut();
    if (countUnplacedStops(boxes)) {
      showNote(visible.length); // The note needs room too.
      boxes = layOut();
      showNote(countUnplacedStops(boxes));
    }
    const origin = map.containerPointToLayerPoint([0, 0]);
    const position = (left, top) => `left:${origin.x + left}px;top:${origin.y + top}px`;
    visible.forEach(({ node }, index) => {
      if (!boxes[index]) return node.remove();
      const { left, top, from, to } = boxes[index];
      const [across, down] = [to.x - from.x, to.y - from.y];
      const line = `width:${Math.hypot(across, down) + 2}px;rotate:${Math.atan2(down, across)}rad`;
      node.style.cssText = position(left, top);
      node.before(element("i", { className: "leader", style: `${position(from.x, from.y)};${line}` }));
    });
  };
}
