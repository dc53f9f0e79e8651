// The list of runs beside the map. It is one stop for the Tab key, and the arrow keys move along it.
import { MOST_RUNS_NUMBERED } from "./map.mjs";

/** Return a function that shows a selection in the list. */
export function addRunList(panel) {
  const blocks = [...panel.querySelectorAll("[data-run]")];
  const visibleHeads = () => blocks.filter((block) => !block.hidden).map((block) => block.firstElementChild);
  const makeTabStop = (head) => blocks.forEach(({ firstElementChild: other }) => (other.tabIndex = other === head ? 0 : -1));

  panel.addEventListener("focusin", ({ target }) => target.matches("summary") && makeTabStop(target));
  panel.addEventListener("keydown", (event) => {
    const heads = visibleHeads();
    const at = heads.indexOf(event.target.closest("[data-run]")?.firstElementChild);
    const next = heads[{ ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: heads.length - 1 }[event.key]];
    if (at < 0 || !next) return;
    event.preventDefault();
    next.focus();
  });

  return (shown) => {
    const [runs, chosen] = [shown.runs, shown.found?.matches ?? []].map((items) => new Set(items.map(({ id }) => id)));
    for (const block of blocks) {
      block.hidden = !runs.has(block.dataset.run);
      block.open = !shown.whole && !block.hidden && runs.size <= MOST_RUNS_NUMBERED;
      for (const link of block.querySelectorAll("td a")) link.classList.toggle("chosen", chosen.has(link.textContent));
    }
    makeTabStop(visibleHeads()[0]);
    panel.scrollTop = 0;
  };
}
