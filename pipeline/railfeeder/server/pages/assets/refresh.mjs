// Keep the parts of a page that are marked `data-live` up to date, and say so when that fails.
const EVERY_MS = 15_000;
const GIVE_UP_MS = 10_000;

/** Return a page of this server as a document. Throw if it does not answer in time. */
export async function fetchPage(url, options = {}) {
  const response = await fetch(url, { signal: AbortSignal.timeout(GIVE_UP_MS), ...options });
  return { status: response.status, page: new DOMParser().parseFromString(await response.text(), "text/html") };
}

export async function refresh() {
  const { status, page } = await fetchPage(location.href).catch(() => ({}));
  if (status === 401) return location.reload();
  document.getElementById("offline").hidden = status === 200;
  if (status !== 200) return;
  for (const part of document.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(part.id);
    for (const { id } of part.querySelectorAll("details[open]")) page.getElementById(id)?.setAttribute("open", "");
    if (fresh && !fresh.isEqualNode(part)) part.replaceWith(fresh);
  }
  document.dispatchEvent(new Event("refreshed"));
}

if (document.querySelector("[data-live]")) {
  setInterval(() => document.hidden || refresh(), EVERY_MS);
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
}
