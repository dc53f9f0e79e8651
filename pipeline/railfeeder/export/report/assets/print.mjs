// What goes on paper. A browser prints without drawing another frame, so all is made ready at once, on a map of its own.
import { createMap } from "./map.mjs";

/** `selection` returns what is shown, and `view` is the map on the screen. report.css chooses the sections. */
export function addPrinting(data, view, selection) {
  let [paper, opened] = [null, []];

  function prepare() {
    if (paper) return;
    paper = createMap(document.getElementById("paper-map"), data, { forPaper: true });
    paper.backdrop.showAreas = view.backdrop.showAreas;
    paper.show(selection(), view.chosenBounds());
    opened = [...document.querySelectorAll("details:not([open], [hidden])")];
    for (const block of opened) block.open = true;
  }

  function restore() {
    paper?.map.remove().getContainer().replaceChildren();
    for (const block of opened) block.open = false;
    [paper, opened] = [null, []];
  }

  addEventListener("beforeprint", () => (restore(), prepare()));
  addEventListener("afterprint", restore);
  // A preview of the print styles in a browser's tools sends neither event.
  matchMedia("print").addEventListener("change", ({ matches }) => (matches ? prepare() : restore()));
}
