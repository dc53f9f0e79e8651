// A map of the service's own streets and stations, which needs no tiles from the internet.
import { addBackdrop } from "./backdrop.mjs";

/** Return an element for a label. Leaflet would read a string as HTML. */
export function text(words) {
  return Object.assign(document.createElement("span"), { textContent: words });
}

export async function streetMap() {
  const data = await (await fetch("/streets.json")).json();
  const map = L.map("map", { attributionControl: false, minZoom: 9, maxZoom: 19, zoomAnimation: false });
  addBackdrop(map, data, false);
  map.fitBounds(data.stations.map(({ at }) => at), { maxZoom: 14, padding: [40, 40] });
  for (const { at, name } of data.stations) {
    const marker = L.circleMarker(at, { radius: 6, color: "#1b1f24", fillColor: "#fff", fillOpacity: 1, interactive: false });
    marker.bindTooltip(text(name), { permanent: true, direction: "top" }).addTo(map);
  }
  return { map, stations: data.stations };
}

/** Put a pin where the map is tapped, and its position in a form's `lat` and `lon`. */
export function pickPosition(map, fields, onPick) {
  const pin = L.circleMarker([0, 0], { radius: 9, color: "#fff", fillColor: "#b3101d", fillOpacity: 1, interactive: false });
  const typed = () => [fields.lat.value, fields.lon.value].map(parseFloat);
  const show = () => (typed().every(isFinite) ? pin.setLatLng(typed()).addTo(map) : pin.remove());
  const pick = ({ lat, lng }) => {
    [fields.lat.value, fields.lon.value] = [lat.toFixed(6), lng.toFixed(6)];
    onPick();
    show();
  };
  map.on("click", ({ latlng }) => pick(latlng));
  map.on("keydown", ({ originalEvent: { key, target } }) => key === "Enter" && target === map.getContainer() && pick(map.getCenter()));
  fields.lat.form.addEventListener("input", show);
  show();
  return pin;
}
