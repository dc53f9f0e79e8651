// The dispatcher's map, which is drawn again whenever the page's figures are.
import "./refresh.mjs";
import { pickPosition, streetMap, text } from "./street_map.mjs";

const { map, stations } = await streetMap();
const layer = L.featureGroup().addTo(map);

function drawBuses() {
  layer.clearLayers();
  for (const { id, at, ahead, colour, ink, condition } of JSON.parse(document.getElementById("standing").dataset.buses)) {
    L.polyline([at, ...ahead], { color: colour, weight: 3, interactive: false }).addTo(layer);
    for (const stop of ahead) L.circleMarker(stop, { radius: 4, color: colour, fillOpacity: 1, interactive: false }).addTo(layer);
    const icon = L.divIcon({ html: text(condition ? `${id} !` : id), className: "bus", iconSize: [40, 24] });
    const marker = L.marker(at, { icon, interactive: false, keyboard: false }).addTo(layer);
    Object.assign(marker.getElement().style, { background: colour, color: ink });
  }
}

drawBuses();
map.fitBounds(layer.getBounds().extend(stations.map(({ at }) => at)), { maxZoom: 15, padding: [40, 40] });
document.addEventListener("refreshed", drawBuses);
const busForm = document.querySelector("select[name=bus]").form;
pickPosition(map, busForm.elements, () => (busForm.querySelector("details").open = true));
