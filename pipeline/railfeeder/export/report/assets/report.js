"use strict";
const data = JSON.parse(document.getElementById("map-data").textContent);
const map = L.map("map", { preferCanvas: true, zoomSnap: 0.25, scrollWheelZoom: false, maxZoom: 19 });
map.attributionControl.setPrefix("Leaflet").addAttribution("© OpenStreetMap contributors");
L.control.scale({ imperial: false }).addTo(map);

function points(steps) {
  const line = [];
  for (let at = 0, lat = 0, lon = 0; at < steps.length; at += 2) {
    lat += steps[at];
    lon += steps[at + 1];
    line.push([lat / data.scale, lon / data.scale]);
  }
  return line;
}

// Leaflet would read a string as HTML, so names go in as text nodes.
function words(text) {
  const span = document.createElement("span");
  span.textContent = text;
  return span;
}

const lines = data.lines.map((item) => ({
  item,
  layer: L.polyline(points(item.line), { color: item.colour, weight: item.run ? 3 : 1.5, opacity: 0.85, dashArray: item.run ? null : "4 5" }),
}));
const riders = data.riders.map((item) => ({
  item,
  layer: L.circleMarker(item.at, {
    radius: 2.5 + 2 * Math.sqrt(item.riders || 1),
    color: item.bus ? "#fff" : "#c1121f",
    weight: item.bus ? 1 : 3,
    fillColor: item.colour || "#fff",
    fillOpacity: 1,
  }),
}));
const everything = [...data.sites.map((site) => site.at), ...lines.flatMap(({ layer }) => layer.getLatLngs())];
const fit = () => map.invalidateSize().fitBounds(L.latLngBounds(everything).pad(0.04), { animate: false, maxZoom: 17 });
fit();

data.roads.forEach((roads, main) =>
  L.polyline(roads.map(points), { color: main ? "#bfc3c8" : "#dcdfe3", weight: main ? 2.5 : 1.2, interactive: false }).addTo(map));
const shown = L.layerGroup().addTo(map);
const sites = data.sites.map((site) =>
  L.circleMarker(site.at, { radius: 7, color: "#111", fillColor: site.kind === "station" ? "#111" : "#fff", fillOpacity: 1 })
    .bindTooltip(words(site.text), { permanent: true, direction: site.kind === "station" ? "top" : "bottom" }).addTo(map));
for (const { item, layer } of [...lines, ...riders]) layer.bindPopup(() => words(item.text));

function filter() {
  const bus = document.getElementById("bus").value;
  const train = document.getElementById("train").value;
  const wanted = (item) => (!bus || item.bus === bus) && (!train || item.trains.includes(train));
  shown.clearLayers();
  for (const { item, layer } of [...lines, ...riders]) if (wanted(item)) shown.addLayer(layer);
  for (const site of sites) site.bringToFront();
  const runs = new Set(data.lines.filter((item) => item.run && wanted(item)).map((item) => item.run));
  for (const block of document.querySelectorAll("[data-run]")) block.hidden = !runs.has(block.dataset.run);
  document.getElementById("showing").textContent = `${runs.size} run${runs.size === 1 ? "" : "s"} shown`;
}
for (const select of document.querySelectorAll("select")) select.addEventListener("change", filter);
filter();

addEventListener("beforeprint", () => {
  for (const block of document.querySelectorAll("details")) block.open = true;
});
matchMedia("print").addEventListener("change", fit);
