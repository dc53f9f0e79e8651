// The list of runs beside the map. It is one stop for the Tab key, and the arrow keys move along it.
import { MOST_RUNS_NUMBERED } from "./map.mjs";

/** Return a function that shows a selection in the list. */
export function addRunList(panel) {
  const entries = [...panel.querySelectorAll("[data-run]")];
  const visibleHeads = () => entries.filter((entry) => !entry.hidden).map((entry) => entry.firstElementChild);
  const makeTabStop = (head) => entries.forEach(({ firstElementChild: other }) => (other.tabIndex = other === head ? 0 : -1));

  panel.addEventListener("focusin", ({ target }) => target.matches("summary") && makeTabStop(target));
  panel.addEventListener("keydown", (event) => {
    const heads = visibleHeads();
    const index = heads.indexOf(event.target.closest("[data-run]")?.firstElementChild);
    const next = heads[{ ArrowDown: index + 1, ArrowUp: index - 1, Home: 0, End: heads.length - 1 }[event.key]];
    if (index < 0 || !next) return;
    event.preventDefault();
    next.focus();
  });

  return (shown) => {
    const runs = new Set(shown.runs.map(({ id }) => id));
    const chosen = new Set(shown.found?.matches.map(({ id }) => id));
    for (const entry of entries) {
      entry.hidden = !runs.has(entry.dataset.run);
      entry.open = !shown.whole && !entry.hidden && runs.size <= MOST_RUNS_NUMBERED;
      for (const link of entry.querySelectorAll("td a")) link.classList.toggle("chosen", chosen.has(link.textContent));
    }
    makeTabStop(visibleHeads()[0]);
    panel.scrollTop = 0;
  };
}
