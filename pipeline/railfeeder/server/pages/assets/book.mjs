// The booking form: its trains follow the day and the station, and its door follows the map.
import { fetchPage } from "./refresh.mjs";
import { pickPosition, streetMap } from "./street_map.mjs";

const journey = document.getElementById("journey");
const fields = document.getElementById("booking").elements;

journey.addEventListener("change", async () => {
  const query = () => String(new URLSearchParams(new FormData(journey)));
  const asked = query();
  fields.train.replaceChildren(); // So that the form cannot be sent with a train of the earlier choice.
  const { status, page } = await fetchPage(`/book?${asked}`).catch(() => ({}));
  if (status !== 200) journey.submit();
  else if (asked === query()) document.getElementById("trains").replaceWith(page.getElementById("trains"));
});

fields.address.addEventListener("input", () => (fields.lat.value = fields.lon.value = ""));
const { map, stations } = await streetMap();
const pin = pickPosition(map, fields, () => (fields.address.value = ""));
const showStation = () => map.setView(stations.find(({ name }) => name === journey.elements.station.value).at, 15);
if (map.hasLayer(pin)) map.setView(pin.getLatLng(), 16);
else showStation();
journey.elements.station.addEventListener("change", () => map.hasLayer(pin) || showStation());
