// Printing. A browser prints without drawing another frame, so the page is prepared synchronously, with a second map.
import { createMap } from "./map.mjs";

/** `selection` returns what is shown, and `view` is the map on the screen. report.css chooses the sections. */
export function addPrinting(data, view, selection) {
  let paper = null;
  let opened = [];

  function prepare() {
    if (paper) return;
    paper = createMap(document.getElementById("paper-map"), data, { forPaper: true });
    paper.backdrop.showAreas = view.backdrop.showAreas;
    paper.show(selection(), view.chosenBounds());
    opened = [...document.querySelectorAll("details:not([open], [hidden])")];
    for (const details of opened) details.open = true;
  }

  function restore() {
    paper?.map.remove().getContainer().replaceChildren();
    for (const details of opened) details.open = false;
    paper = null;
    opened = [];
  }

  addEventListener("beforeprint", () => {
    restore();
    prepare();
  });
  addEventListener("afterprint", restore);
  // A preview of the print styles in a browser's tools sends neither event.
  matchMedia("print").addEventListener("change", ({ matches }) => (matches ? prepare() : restore()));
}
