// The plan on a map: lines, stops, those left out, a booking's walk, and the buses at a time of day.
import { addBackdrop } from "./backdrop.mjs";
import { element, popup, visitLines } from "./cards.mjs";
import { counted } from "./format.mjs";
import { addLabels } from "./label_layer.mjs";
import { along, busAt, decode } from "./lines.mjs";

export const MOST_RUNS_NUMBERED = 4;
const MANY_RUNS = 40;
const NEAR_PX = 14;
const ARROW_EVERY_PX = 110;
const MARGINS_PX = [52, 30]; // Clear of the zoom buttons.
const MOST_LEFT_OUT_NAMED = 8;
const FAR_OFF_M = 50_000;
const BEYOND_THE_AREA = 0.15; // As a share of the width of the catchments and the plan's places.

/** Create the map and return its controls. A map for paper has its lines in SVG, since a canvas would hide the streets: see backdrop.mjs. */
export function createMap(container, data, { forPaper = false } = {}) {
  const options = { preferCanvas: !forPaper, zoomControl: !forPaper, trackResize: !forPaper };
  const map = L.map(container, { ...options, zoomSnap: 0.25, scrollWheelZoom: false, maxZoom: 19 });
  map.setView(data.places[0].at, 13).attributionControl.setPrefix(false).addAttribution("© OpenStreetMap contributors");
  L.control.scale({ imperial: false }).addTo(map);
  const legs = data.legs.map((steps) => decode(steps, data.scale));
  const buses = new Map(data.buses.map((bus) => [bus.id, bus]));
  const sites = data.places.filter(({ site }) => site === "station" || site === "depot");
  const catchments = data.areas.flatMap(({ rings }) => rings.flatMap((ring) => decode(ring, data.scale)));
  const area = L.latLngBounds([...catchments, ...data.places.map(({ at }) => at)]).pad(BEYOND_THE_AREA);
  const [plan, arrows, moving] = [0, 1, 2].map(() => L.layerGroup().addTo(map));
  const backdrop = addBackdrop(map, data, forPaper);
  const layOutLabels = addLabels(map);
  const colour = (name) => getComputedStyle(container).getPropertyValue(`--${name}`);
  const marker = (at, node, zIndexOffset) =>
    L.marker(at, { icon: L.divIcon({ html: node, className: "", iconSize: [0, 0] }), keyboard: false, interactive: false, zIndexOffset });
  const inColour = (tag, className, bus, words) => element(tag, { className, style: `background:${bus.colour};color:${bus.ink}` }, words);
  const loadedLegs = (run) => run.legs.filter((_, index) => run.aboard[index]).map((leg) => legs[leg]);
  const emptyLegs = (run) => run.legs.filter((_, index) => !run.aboard[index]).map((leg) => legs[leg]);
  let shown = null; // The selection, from filter.mjs.
  let numbered = false; // Whether so few runs are shown that their stops get numbers.
  let fitted = null; // The view as `show` left it.
  let clickable = []; // Each party that is drawn, and where.
  let labels = [];

  /** Draw a selection, and fit the view to the given bounds, or else to the selection. */
  function show(selection, bounds) {
    shown = selection;
    numbered = !selection.whole && selection.runs.length <= MOST_RUNS_NUMBERED;
    map.closePopup().invalidateSize({ pan: false });
    labels = [];
    if (bounds) map.fitBounds(bounds, { animate: false });
    else map.fitBounds(pointsToFrame(), { animate: false, padding: MARGINS_PX, maxZoom: 17.5 });
    fitted = { centre: map.getCenter(), zoom: map.getZoom() };
    draw();
  }

  /** A run's empty legs may be long, so they count only in the unfiltered view. A party left out is framed with its station. */
  function pointsToFrame() {
    if (shown.party?.run) {
      const walk = decode(shown.party.walk, data.scale);
      return L.latLngBounds([data.places[shown.party.stop].at, ...walk]).pad(0.6);
    }
    const points = [
      ...shown.runs.flatMap((run) => [...loadedLegs(run), ...(shown.whole ? emptyLegs(run) : [])].flat()),
      ...(numbered ? shown.runs.flatMap((run) => run.stops.map(({ place }) => data.places[place].at)) : []),
      ...shown.leftOut.filter((party) => party.door && !isFarOff(party)).flatMap((party) => [party.door, stationOf(party).at]),
    ];
    if (points.length && !shown.whole) return points;
    return [...(points.length ? points : catchments), ...sites.map(({ at }) => at)];
  }

  /** Tell whether a party is too far away to frame, since the runs or the other bookings would shrink to a dot. */
  function isFarOff(party) {
    if (party === shown.party) return false;
    return shown.runs.length ? !area.contains(party.door) : map.distance(party.door, stationOf(party).at) > FAR_OFF_M;
  }

  /** Return a party's station, or the nearest station if the party has none. */
  function stationOf({ station, door }) {
    const nearer = (one, other) => (map.distance(door, other.at) < map.distance(door, one.at) ? other : one);
    return data.places[station] ?? sites.filter(({ site }) => site === "station").reduce(nearer);
  }

  /** Redraw everything in the theme's colours, and leave the view as it is. */
  function draw() {
    clickable = [];
    labels = [];
    plan.clearLayers();
    shown.runs.forEach(drawRun);
    for (const bus of data.buses.filter(({ id }) => shown.whole || id === shown.wholeBus)) {
      L.polyline(bus.empty.map((leg) => legs[leg]), { color: bus.colour, weight: 1.5, dashArray: "4 5" }).addTo(plan);
    }
    if (numbered) sites.forEach(drawSite);
    shown.runs.forEach(numbered ? drawNumberedStops : drawStopsBySize);
    if (!numbered) sites.forEach(drawSite);
    for (const party of shown.leftOut.filter(({ door }) => door)) drawLeftOut(party);
    if (shown.party?.walk?.length) drawWalk(shown.party);
    for (const place of sites) addName(place.at, place.name.split(": ")[0]);
    backdrop.draw();
    annotate();
  }

  function addName(at, words) {
    labels.push({ at, node: element("span", { className: "map-name" }, words) });
  }

  function drawSite(place) {
    const fillColor = colour(place.site === "station" ? "ink" : "paper");
    L.circleMarker(place.at, { radius: 7, color: colour("ink"), fillColor, fillOpacity: 1 }).addTo(plan);
  }

  function drawRun(run) {
    const color = buses.get(run.bus).colour;
    L.polyline(emptyLegs(run), { color, weight: 1.5, dashArray: "4 5" }).addTo(plan);
    L.polyline(loadedLegs(run), { color, weight: numbered ? 4 : shown.runs.length > MANY_RUNS ? 1.8 : 3, opacity: 0.9, run: run.id }).addTo(plan);
  }

  function drawDot(run, stop, radius, edge) {
    const at = data.places[stop.place].at;
    clickable.push(...stop.parties.map((party) => ({ at, party: data.parties[party] })));
    L.circleMarker(at, { radius, color: colour(edge), weight: 1, fillColor: buses.get(run.bus).colour, fillOpacity: 1 }).addTo(plan);
  }

  function drawStopsBySize(run) {
    for (const stop of run.stops.filter(({ parties }) => parties.length)) {
      const riders = stop.parties.reduce((sum, party) => sum + data.parties[party].riders, 0);
      drawDot(run, stop, (shown.runs.length > MANY_RUNS ? 1 : 2.5) + 2 * Math.sqrt(riders), "paper");
    }
  }

  function drawNumberedStops(run) {
    for (const stop of run.stops) {
      drawDot(run, stop, 4.5, "ink");
      const lines = visitLines(stop).map(({ time, words }) => element("span", {}, element("time", {}, time), words));
      const node = element("span", { className: "pin" }, inColour("b", "", buses.get(run.bus), stop.number), element("span", {}, ...lines));
      labels.push({ at: data.places[stop.place].at, node, isStop: true });
    }
  }

  /** The streets end near the catchment, so the marker of a party beyond them is tied to its station by a line and a distance. */
  function drawLeftOut(party) {
    marker(party.door, element("i", { className: "left-out" }), 0).addTo(plan);
    clickable.push({ at: party.door, party });
    if (party.cause !== "outside_area" && party !== shown.party) return;
    const station = stationOf(party);
    const km = (map.distance(party.door, station.at) / 1000).toLocaleString("en", { minimumFractionDigits: 1, maximumFractionDigits: 1 });
    if (!shown.runs.length) L.polyline([party.door, station.at], { color: colour("bad"), weight: 1.5, dashArray: "2 5" }).addTo(plan);
    if (shown.leftOut.length <= MOST_LEFT_OUT_NAMED) addName(party.door, `${party.id}: ${km} km from the station`);
  }

  function drawWalk(party) {
    L.polyline(decode(party.walk, data.scale), { color: colour("ink"), weight: 4, dashArray: "1 8", walk: party.id }).addTo(plan);
    L.circleMarker(party.door, { radius: 5, color: colour("ink"), fillColor: colour("paper"), fillOpacity: 1 }).addTo(plan);
    addName(party.door, `Door: ${party.walkM.toLocaleString("en")} m walk`);
  }

  /** Draw what depends on the view: the arrows along numbered runs, and the labels. */
  function annotate() {
    arrows.clearLayers();
    const runs = numbered ? shown.runs : [];
    for (const run of runs) for (const line of loadedLegs(run)) drawArrows(line, buses.get(run.bus).colour);
    const leftOut = shown.leftOut.filter(({ door }) => door);
    const unseen = leftOut.filter((party) => isFarOff(party) && !map.getBounds().contains(party.door)).length;
    const note = unseen ? `${counted(unseen, "party not served lies", "parties not served lie")} beyond this view.` : "";
    layOutLabels(labels, [...runs.flatMap((run) => loadedLegs(run)), ...leftOut.map(({ door }) => [door])], note);
  }

  function drawArrows(line, fillColor) {
    const points = line.map((at) => map.project(at));
    const length = points.slice(1).reduce((sum, point, index) => sum + point.distanceTo(points[index]), 0);
    const count = length < 35 ? 0 : Math.min(Math.ceil(length / ARROW_EVERY_PX), 60);
    for (let arrow = 0.5; arrow < count; arrow++) {
      const [back, tip] = [-7, 8].map((step) => map.project(along(line, arrow / count + step / length)));
      const side = L.point(back.y - tip.y, tip.x - back.x).multiplyBy(0.55);
      const corners = [tip, back.add(side), back.subtract(side)].map((point) => map.unproject(point));
      L.polygon(corners, { color: colour("paper"), weight: 1.2, fillColor, fillOpacity: 1 }).addTo(arrows);
    }
  }

  /** Put the buses of the runs shown where they are at a time, and return how many are out. */
  function moveBuses(time) {
    moving.clearLayers();
    for (const id of time === null ? [] : new Set(shown.runs.map(({ bus }) => bus))) {
      const at = busAt(buses.get(id).shifts, legs, time);
      if (at) marker(at, inColour("span", "bus-pin", buses.get(id), id), 1000).addTo(moving);
    }
    return moving.getLayers().length;
  }

  /** Return the view if the reader has moved or zoomed it, and otherwise undefined. */
  function chosenBounds() {
    const movedPx = map.latLngToContainerPoint(fitted.centre).distanceTo(map.getSize().divideBy(2));
    return movedPx > 5 || map.getZoom() !== fitted.zoom ? map.getBounds() : undefined;
  }

  map.on("moveend", () => labels.length && annotate());
  map.on("click", ({ containerPoint }) => {
    const near = clickable.filter(({ at }) => map.latLngToContainerPoint(at).distanceTo(containerPoint) <= NEAR_PX);
    if (near.length) L.popup({ maxHeight: 240 }).setLatLng(near[0].at).setContent(popup(data, near.map(({ party }) => party))).openOn(map);
  });
  return { map, plan, arrows, moving, backdrop, show, draw, moveBuses, chosenBounds };
}
