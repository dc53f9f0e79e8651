// The filter that chooses the runs and parties to show. The address bar holds the filter, so that Back, Forward and links all work.
import { counted } from "./format.mjs";
import { find } from "./search.mjs";

const KEYS = ["bus", "train", "run", "party", "find", "cause"];

export function fromHash(hash) {
  const given = new URLSearchParams(hash.replace(/^#/, ""));
  return Object.fromEntries(KEYS.filter((key) => given.get(key)).map((key) => [key, given.get(key)]));
}

export function toHash(filter) {
  return `#${new URLSearchParams(KEYS.filter((key) => filter[key]).map((key) => [key, filter[key]])).toString() || "all"}`;
}

/** Return the bookings that a filter asks for, or null. A link gives one id exactly, and a search gives what was typed. */
function lookUp(data, filter) {
  const text = filter.party ?? filter.find;
  if (text === undefined) return null;
  const linked = [...data.parties, ...data.cancelled].filter(({ id }) => id === filter.party);
  return { text, ...(linked.length ? { matches: linked, similar: [] } : find(data, text)) };
}

/**
 * Return the selection for a filter: its `runs`, each with all its stops, and its `leftOut` parties.
 * `found` is the result of any search, and `party` its only match. `whole` means that nothing is filtered out.
 * `wholeBus` is the bus's id if the filter is only a bus.
 */
export function select(data, filter) {
  const found = lookUp(data, filter);
  const fits = (party) => (!filter.train || party.train === filter.train) && (!found || found.matches.includes(party));
  const ridden = new Set(data.parties.filter(fits).map(({ run }) => run));
  const runs = data.runs.filter(
    (run) => !filter.cause && (!filter.bus || run.bus === filter.bus) && (!filter.run || run.id === filter.run) && ridden.has(run.id),
  );
  const leftOut = data.parties.filter(
    (party) => party.cause && !filter.bus && !filter.run && (!filter.cause || party.cause === filter.cause) && fits(party),
  );
  const keys = Object.keys(filter);
  const party = found?.matches.length === 1 ? found.matches[0] : null;
  return { found, party, runs, leftOut, whole: !keys.length, wholeBus: keys.length === 1 ? filter.bus : undefined };
}

/** Return the buses that serve the chosen train, and the trains that the chosen bus serves. */
export function choices(data, { bus, train }) {
  const valuesOf = (key, keep) => new Set(data.parties.filter(keep).map((party) => party[key]).filter(Boolean));
  return { bus: valuesOf("bus", (party) => !train || party.train === train), train: valuesOf("train", (party) => !bus || party.bus === bus) };
}

/** Return a sentence that describes a filter, for the screen and for paper. */
export function notice(data, filter, shown) {
  const parts = [
    filter.bus && `bus ${filter.bus}`,
    filter.train && `the ${filter.train}`,
    filter.run && `run ${filter.run}`,
    filter.party && `booking ${filter.party}`,
    filter.find && `a search for “${filter.find}”`,
    filter.cause && `those left out (${shown.leftOut[0]?.why.toLowerCase() ?? "none"})`,
  ].filter(Boolean);
  if (!parts.length) return "";
  return `Filtered to ${parts.join(" and ")}: the map and its list show ${shown.runs.length} of ${counted(data.runs.length, "run")}.`;
}
