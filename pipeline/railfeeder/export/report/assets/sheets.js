// Cut each sheet into pages that fit both A4 and Letter, and head each with its driver or bus, date and number.
const MM = 96 / 25.4;
const PAGE_PX = 254 * MM; // Letter has 257 mm between the margins of sheets.css.
// A run that does not fit starts a new page, unless it is long and there is room to begin it. Each part has the map.
const LONG_RUN_PX = 85 * MM;
const ROOM_TO_BEGIN_PX = 57 * MM;

const height = (element) => element.getBoundingClientRect().height;

/**
 * Move rows from the end of a section into a continuation, with the same heading and map, until `fits()`.
 * With `withinRows`, a single row that is too long is split too. Return the continuation, or null if nothing moved.
 */
function cut(section, fits, withinRows) {
  const continuation = section.cloneNode(false);
  continuation.removeAttribute("id");
  continuation.append(...[...section.querySelectorAll("h3, .run-map")].map((part) => part.cloneNode(true)));
  const heading = continuation.querySelector("h3");
  if (heading && !heading.querySelector("span")) {
    heading.append(Object.assign(document.createElement("span"), { textContent: " (continued)" }));
  }
  const rows = [...section.querySelectorAll(".row")];
  const moved = [];
  const goesOn = Object.assign(document.createElement("p"), { className: "goes-on", textContent: "See the next page" });
  section.append(goesOn);
  while (!fits() && rows.length > 1) {
    moved.unshift(rows.pop());
    moved[0].remove();
  }
  if (!fits() && !withinRows) {
    goesOn.replaceWith(...moved);
    return null;
  }
  const lines = [...rows[0].lastChild.children];
  if (!fits() && lines.length > 1) {
    moved.unshift(rows[0].cloneNode(true));
    moved[0].lastChild.replaceChildren();
    while (!fits() && lines.length > 1) moved[0].lastChild.prepend(lines.pop());
  }
  if (!moved.length) goesOn.remove();
  continuation.append(...moved);
  return moved.length ? continuation : null;
}

/** Fill a sheet's pages with the `waiting` sections, adding pages as needed. */
function paginate(sheet, waiting) {
  let page = sheet.firstElementChild;
  const blank = page.cloneNode(true);
  const fits = () => height(page) <= PAGE_PX;
  while (waiting.length) {
    const sections = page.querySelector(".sections");
    const section = waiting.shift();
    const room = PAGE_PX - height(page);
    const firstOnPage = !sections.children.length;
    sections.append(section);
    if (fits()) continue;
    const overAPage = height(section) > PAGE_PX - height(page.querySelector("header"));
    const worthCutting = height(section) > LONG_RUN_PX && room > ROOM_TO_BEGIN_PX;
    const continuation = firstOnPage || worthCutting ? cut(section, fits, firstOnPage || overAPage) : null;
    if (continuation) waiting.unshift(continuation);
    else if (!firstOnPage) waiting.unshift(sections.removeChild(section));
    if (waiting.length) page = sheet.appendChild(blank.cloneNode(true));
  }
  sheet.querySelectorAll(".count").forEach((count, index, all) => (count.textContent = `Page ${index + 1} of ${all.length}`));
}

document.body.classList.add("measuring");
const sheets = [...document.querySelectorAll(".sheet")].map((sheet) => {
  const sections = [...sheet.querySelectorAll(".section")];
  sheet.querySelector(".sections").replaceChildren();
  return [sheet, sections];
});
for (const [sheet, sections] of sheets) paginate(sheet, sections);
document.body.classList.remove("measuring");
// The sections were moved, so the browser may have lost the one that the address names.
document.getElementById(decodeURIComponent(location.hash.slice(1)))?.scrollIntoView();
