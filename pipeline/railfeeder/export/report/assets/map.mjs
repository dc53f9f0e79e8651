// The plan on the map: lines, stops, those left out, a booking's walk, and the buses at a time of day.
import { addBackdrop } from "./backdrop.mjs";
import { element, popup } from "./cards.mjs";
import { stopsOf } from "./filter.mjs";
import { clock } from "./format.mjs";
import { along, busAt, decode } from "./lines.mjs";

export const MOST_RUNS_NUMBERED = 4;
const NEAR_PX = 14;
const ARROW_EVERY_PX = 110;
const FAR_OFF_M = 50_000; // A booking with a wild position must not shrink the plan to a dot.

export function createMap(data) {
  const map = L.map("map", { preferCanvas: true, zoomSnap: 0.25, scrollWheelZoom: false, maxZoom: 19 });
  map.setView(data.places[0].at, 13).attributionControl.setPrefix("Leaflet").addAttribution("© OpenStreetMap contributors");
  L.control.scale({ imperial: false }).addTo(map);
  const legs = data.legs.map((steps) => decode(steps, data.scale));
  const buses = new Map(data.buses.map((bus) => [bus.id, bus]));
  const [plan, arrows, moving] = [0, 1, 2].map(() => L.layerGroup().addTo(map));
  const view = { map, plan, backdrop: addBackdrop(map, data), show, fit, moveBuses };
  const colour = (name) => getComputedStyle(map.getContainer()).getPropertyValue(`--${name}`);
  const pin = (at, node, zIndexOffset) =>
    L.marker(at, { icon: L.divIcon({ html: node, className: "", iconSize: [0, 0] }), keyboard: false, interactive: false, zIndexOffset });
  const badge = (className, bus, ...words) => element("span", { className, style: `background:${bus.colour};color:${bus.ink}` }, ...words);
  let [shown, spots, bounds, numbered] = [null, [], null, false];

  function show(selection, filter) {
    [shown, spots, numbered] = [selection, [], !selection.whole && selection.runs.length <= MOST_RUNS_NUMBERED];
    plan.clearLayers();
    map.closePopup();
    const points = shown.runs.flatMap(drawRun);
    for (const bus of data.buses.filter(({ id }) => shown.whole || toKey(filter) === toKey({ bus: id }))) {
      L.polyline(bus.empty.map((leg) => legs[leg]), { color: bus.colour, weight: 1.5, dashArray: "4 5" }).addTo(plan);
    }
    shown.runs.forEach(drawStops);
    for (const place of data.places.filter(({ site }) => site === "station" || site === "depot")) {
      const fillColor = colour(place.site === "station" ? "ink" : "paper");
      L.circleMarker(place.at, { radius: 7, color: colour("ink"), fillColor, fillOpacity: 1 })
        .bindTooltip(element("span", {}, place.name.split(": ")[0]), { permanent: true, direction: place.site === "station" ? "top" : "bottom", offset: [0, place.site === "station" ? -6 : 4] })
        .addTo(plan);
      if (shown.whole) points.push(place.at);
    }
    for (const party of shown.leftOut.filter(({ door }) => door)) {
      pin(party.door, element("i", { className: "left-out" }), 2000).addTo(plan);
      spots.push({ at: party.door, party });
      if (party === shown.party || map.distance(party.door, data.places[0].at) < FAR_OFF_M) points.push(party.door);
    }
    const walk = shown.party?.walk ? drawWalk(shown.party) : [];
    bounds = walk.length ? L.latLngBounds(walk).pad(0.6) : points.length ? L.latLngBounds(points).pad(0.06) : bounds;
    fit();
  }

  /** Return the points to fit. A run's empty legs may be long, so they count only when all is shown. */
  function drawRun(run) {
    const color = buses.get(run.bus).colour;
    const [loaded, empty] = [true, false].map((wanted) => run.legs.filter((_, at) => run.aboard[at] > 0 === wanted).map((leg) => legs[leg]));
    L.polyline(empty, { color, weight: 1.5, dashArray: "4 5" }).addTo(plan);
    L.polyline(loaded, { color, weight: numbered ? 4 : shown.runs.length > 40 ? 1.8 : 3, opacity: 0.9, run: run.id }).addTo(plan);
    return [...loaded, ...(shown.whole ? empty : [])].flat();
  }

  function drawStops(run) {
    const bus = buses.get(run.bus);
    const byPlace = new Map();
    for (const stop of stopsOf(data, run)) byPlace.set(stop.place, [...(byPlace.get(stop.place) ?? []), stop]);
    for (const [place, stops] of byPlace) {
      const [at, parties] = [data.places[place].at, stops.flatMap((stop) => stop.parties)];
      spots.push(...parties.map((party) => ({ at, party })));
      if (numbered) {
        const times = element("time", {}, stops.map(({ time }) => clock(time)).join(", "));
        pin(at, badge("pin", bus, stops.map(({ number }) => number).join(", "), times), 1000).addTo(plan);
      } else if (parties.length) {
        const radius = (shown.runs.length > 40 ? 1 : 2.5) + 2 * Math.sqrt(parties.reduce((sum, { riders }) => sum + riders, 0));
        L.circleMarker(at, { radius, color: colour("paper"), weight: 1, fillColor: bus.colour, fillOpacity: 1 }).addTo(plan);
      }
    }
  }

  function drawWalk(party) {
    const line = decode(party.walk, data.scale);
    if (!line.length) return [data.places[party.stop].at];
    L.polyline(line, { color: colour("ink"), weight: 4, dashArray: "1 8", walk: party.id }).addTo(plan);
    L.circleMarker(party.door, { radius: 5, color: colour("ink"), fillColor: colour("paper"), fillOpacity: 1 })
      .bindTooltip(element("span", {}, `Door: ${party.walkM} m walk`), { permanent: true, direction: "bottom", offset: [0, 4] })
      .addTo(plan);
    return line;
  }

  /** Point the way along numbered runs, and hide each time that would cover another stop. */
  function tidy() {
    arrows.clearLayers();
    for (const run of numbered ? shown.runs : []) {
      for (const leg of run.legs.filter((_, at) => run.aboard[at])) drawArrows(legs[leg], buses.get(run.bus).colour);
    }
    const pins = [...map.getContainer().querySelectorAll(".pin")];
    const taken = pins.map((node) => node.getBoundingClientRect());
    for (const node of pins) {
      node.classList.remove("crowded");
      const box = node.lastChild.getBoundingClientRect();
      const crowded = taken.some((own) => own.left < box.right && box.left < own.right && own.top < box.bottom && box.top < own.bottom);
      if (!node.classList.toggle("crowded", crowded)) taken.push(box);
    }
  }

  function drawArrows(line, fillColor) {
    const points = line.map((at) => map.project(at));
    const length = points.slice(1).reduce((sum, point, at) => sum + point.distanceTo(points[at]), 0);
    const count = length < 35 ? 0 : Math.min(Math.ceil(length / ARROW_EVERY_PX), 60);
    for (let at = 0.5; at < count; at++) {
      const [back, tip] = [-7, 8].map((step) => map.project(along(line, at / count + step / length)));
      const side = L.point(back.y - tip.y, tip.x - back.x).multiplyBy(0.55);
      const corners = [tip, back.add(side), back.subtract(side)].map((point) => map.unproject(point));
      L.polygon(corners, { color: colour("paper"), weight: 1.2, fillColor, fillOpacity: 1 }).addTo(arrows);
    }
  }

  function fit() {
    map.invalidateSize();
    if (bounds) map.fitBounds(bounds, { animate: false, maxZoom: 17.5 });
    view.backdrop.draw();
    tidy();
  }

  /** Put the buses of the runs shown where they are at a time, and return how many are out. */
  function moveBuses(time) {
    moving.clearLayers();
    for (const id of time === null ? [] : new Set(shown.runs.map(({ bus }) => bus))) {
      const at = busAt(buses.get(id).shifts, legs, time);
      if (at) pin(at, badge("bus-pin", buses.get(id), id), 3000).addTo(moving);
    }
    return moving.getLayers().length;
  }

  map.on("zoomend", tidy);
  map.on("click", ({ containerPoint }) => {
    const near = spots.filter(({ at }) => map.latLngToContainerPoint(at).distanceTo(containerPoint) <= NEAR_PX);
    if (near.length) L.popup({ maxHeight: 240 }).setLatLng(near[0].at).setContent(popup(data, near.map(({ party }) => party))).openOn(map);
  });
  return Object.assign(view, { arrows, moving });
}

const toKey = (filter) => JSON.stringify(filter);
