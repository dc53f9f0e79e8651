// Ties the page's controls to the filter, and the filter to the map and the list of runs.
import { card, element } from "./cards.mjs";
import { choices, fromHash, notice, select, toHash } from "./filter.mjs";
import { setWallClock } from "./format.mjs";
import { createMap } from "./map.mjs";
import { addPrinting } from "./print.mjs";
import { addRunList } from "./run_list.mjs";
import { addSlider } from "./slider.mjs";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("map-data").textContent);
setWallClock(data.wallClock);
const dark = matchMedia("(prefers-color-scheme: dark)");
const view = createMap(byId("map"), data);
const redrawBuses = addSlider(view);
const showRuns = addRunList(byId("panel"));
const allOptions = { bus: [...byId("bus").options], train: [...byId("train").options] };
let shown = null;
let systemIsDark = dark.matches;

/** Update the controls, the card, the list and the map for the filter in the address. */
function applyFilter() {
  const filter = fromHash(location.hash);
  shown = select(data, filter);
  for (const [key, offered] of Object.entries(choices(data, filter))) {
    byId(key).replaceChildren(...allOptions[key].filter(({ value }) => !value || value === filter[key] || offered.has(value)));
    byId(key).value = filter[key] ?? "";
  }
  byId("find").value = shown.found?.text ?? "";
  document.documentElement.classList.toggle("filtered", !shown.whole);
  byId("showing").hidden = shown.whole;
  byId("filter-words").textContent = notice(data, filter, shown);
  const nodes = card(data, shown);
  Object.assign(byId("card"), { hidden: !nodes.length }).replaceChildren(...nodes);
  showRuns(shown);
  view.show(shown);
  redrawBuses();
}

/** Put a filter in the address and apply it at once, since `pushState` sends no `hashchange` event. */
function setFilter(filter) {
  if (location.hash !== toHash(filter)) history.pushState(null, "", toHash(filter));
  applyFilter();
}

/** Scroll to the map and move the focus there, since the link that was followed may be far below or now hidden. */
function revealMap() {
  byId("runs").scrollIntoView();
  byId(byId("card").hidden ? "panel" : "card").focus({ preventScroll: true });
}

function setTheme(isDark) {
  document.documentElement.dataset.theme = isDark ? "dark" : "light";
  byId("theme").setAttribute("aria-pressed", isDark);
  if (shown) view.draw();
}

for (const key of ["bus", "train"]) byId(key).addEventListener("change", () => setFilter({ bus: byId("bus").value, train: byId("train").value }));
byId("all").addEventListener("click", () => setFilter({}));
byId("theme").addEventListener("click", () => setTheme(document.documentElement.dataset.theme !== "dark"));
byId("areas").addEventListener("change", ({ target }) => Object.assign(view.backdrop, { showAreas: target.checked }).draw());
byId("bookings").append(...[...data.parties, ...data.cancelled].map(({ id }) => element("option", { value: id })));
byId("search").addEventListener("submit", (event) => {
  event.preventDefault();
  setFilter({ find: byId("find").value.trim() });
  byId("card").focus();
});
document.addEventListener("click", (event) => {
  if (event.ctrlKey || event.metaKey || event.shiftKey) return; // The browser opens the link elsewhere.
  const link = event.target.closest('a[href^="#"]:not([role="button"])');
  const bar = event.target.closest("[data-show]");
  if (!link && !bar) return;
  event.preventDefault();
  if (link?.hasAttribute("data-jump")) {
    byId(link.hash.slice(1)).focus(); // A jump leaves the address alone, since that holds the filter.
    byId(link.hash.slice(1)).scrollIntoView();
  } else {
    setFilter(bar ? { run: bar.dataset.show } : fromHash(link.hash));
    revealMap();
  }
});
addEventListener("hashchange", applyFilter);
addEventListener("pageshow", ({ persisted }) => persisted && applyFilter());
dark.addEventListener("change", () => {
  // The system's scheme turns light for a print and back, which must not undo the reader's choice.
  if (!matchMedia("screen").matches || dark.matches === systemIsDark) return;
  systemIsDark = dark.matches;
  setTheme(systemIsDark);
});
addPrinting(data, view, () => shown);
setTheme(dark.matches);
applyFilter();
window.report = view;
