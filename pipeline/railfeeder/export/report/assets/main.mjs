// Ties the page's controls to the filter, and the filter to the map and the list of runs.
import { setWallClock } from "./format.mjs";
import { element, matchesCard, partyCard } from "./cards.mjs";
import { find, fromHash, notice, select, toHash } from "./filter.mjs";
import { createMap, MOST_RUNS_NUMBERED } from "./map.mjs";
import { addSlider } from "./slider.mjs";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("map-data").textContent);
setWallClock(data.wallClock);
const dark = matchMedia("(prefers-color-scheme: dark)");
const view = createMap(data);
const redrawBuses = addSlider(view);

function showCard(nodes) {
  Object.assign(byId("card"), { hidden: !nodes.length }).replaceChildren(...nodes);
  byId("panel").scrollTop = 0;
}

function apply() {
  const filter = fromHash(location.hash);
  const shown = select(data, filter);
  const runs = new Set(shown.runs.map(({ id }) => id));
  for (const key of ["bus", "train"]) byId(key).value = filter[key] ?? "";
  for (const block of document.querySelectorAll("[data-run]")) {
    block.hidden = !runs.has(block.dataset.run);
    block.open = !shown.whole && runs.size <= MOST_RUNS_NUMBERED;
    for (const link of block.querySelectorAll("td a")) link.classList.toggle("chosen", link.textContent === filter.party);
  }
  for (const line of document.querySelectorAll("[data-filter-notice]")) {
    Object.assign(line, { textContent: notice(data, filter, shown), hidden: shown.whole });
  }
  showCard(shown.party ? partyCard(data, shown.party) : []);
  view.show(shown, filter);
  redrawBuses();
}

function go(filter) {
  if (location.hash === toHash(filter)) apply();
  else location.hash = toHash(filter);
}

/** The link that was followed may be far below the map, or may have just been hidden. */
function reveal() {
  byId("runs").scrollIntoView();
  byId(byId("card").hidden ? "panel" : "card").focus({ preventScroll: true });
}

function setTheme(isDark) {
  document.documentElement.dataset.theme = isDark ? "dark" : "light";
  byId("theme").setAttribute("aria-pressed", isDark);
  apply();
}

for (const key of ["bus", "train"]) byId(key).addEventListener("change", () => go({ bus: byId("bus").value, train: byId("train").value }));
byId("all").addEventListener("click", () => go({}));
byId("theme").addEventListener("click", () => setTheme(document.documentElement.dataset.theme !== "dark"));
byId("areas").addEventListener("change", ({ target }) => Object.assign(view.backdrop, { showAreas: target.checked }).draw());
byId("bookings").append(...data.parties.map(({ id }) => element("option", { value: id })));
byId("search").addEventListener("submit", (event) => {
  event.preventDefault();
  const found = find(data.parties, byId("find").value);
  if (found.length === 1) go({ party: found[0].id });
  else showCard(matchesCard(byId("find").value, found));
  setTimeout(() => byId("card").focus(), 50);
});
document.addEventListener("click", (event) => {
  const [link, bar] = [event.target.closest('a[href^="#"]:not([role="button"])'), event.target.closest("[data-show]")];
  if (link?.hasAttribute("data-jump")) {
    event.preventDefault(); // A jump must not clear the filter.
    byId(link.hash.slice(1)).focus();
    byId(link.hash.slice(1)).scrollIntoView();
  } else if (link || bar) {
    if (bar) go({ run: bar.dataset.show });
    setTimeout(reveal, 50);
  }
});
addEventListener("hashchange", apply);
addEventListener("pageshow", ({ persisted }) => persisted && apply());
addEventListener("beforeprint", () => {
  for (const block of document.querySelectorAll("details")) block.open = true;
});
matchMedia("print").addEventListener("change", ({ matches }) => {
  const filter = fromHash(location.hash);
  if (matches) view.show(select(data, filter), filter);
  else apply();
});
dark.addEventListener("change", () => setTheme(dark.matches));
setTheme(dark.matches);
window.report = view;
