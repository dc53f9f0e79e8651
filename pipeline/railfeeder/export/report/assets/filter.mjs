// What is shown. The address bar holds the filter, so that Back, Forward and links all work.
import { counted } from "./format.mjs";

const KEYS = ["bus", "train", "run", "party", "cause"];

export function fromHash(hash) {
  const given = new URLSearchParams(hash.replace(/^#/, ""));
  return Object.fromEntries(KEYS.filter((key) => given.get(key)).map((key) => [key, given.get(key)]));
}

export function toHash(filter) {
  return `#${new URLSearchParams(KEYS.filter((key) => filter[key]).map((key) => [key, filter[key]])).toString() || "all"}`;
}

/** Return the runs and the parties left out that a filter keeps. A run is kept whole, with all its stops. */
export function select(data, filter) {
  const party = data.parties.find(({ id }) => id === filter.party);
  const fits = (own) => (!filter.train || own.train === filter.train) && (!filter.party || own === party);
  const aboard = (run) => run.calls.filter((call) => call[2] !== null).map((call) => data.parties[call[2]]);
  const runs = data.runs.filter(
    (run) => !filter.cause && (!filter.bus || run.bus === filter.bus) && (!filter.run || run.id === filter.run) && aboard(run).some(fits),
  );
  const leftOut = data.parties.filter(
    (own) => own.cause && !filter.bus && !filter.run && (!filter.cause || own.cause === filter.cause) && fits(own),
  );
  return { party, runs, leftOut, whole: !Object.keys(filter).length };
}

/** Say what a filter leaves out, for the screen and for paper. */
export function notice(data, filter, shown) {
  const parts = [
    filter.bus && `bus ${filter.bus}`,
    filter.train && `the ${filter.train}`,
    filter.run && `run ${filter.run}`,
    filter.party && `booking ${filter.party}`,
    filter.cause && `those left out (${shown.leftOut[0]?.why.toLowerCase() ?? "none"})`,
  ].filter(Boolean);
  if (!parts.length) return "";
  const runs = `${shown.runs.length} of ${counted(data.runs.length, "run")}`;
  return `Filtered to ${parts.join(" and ")}: the map and its list show ${runs}. All other figures are of the whole plan.`;
}

/** Return a run's stops, numbered as its table has them: calls in a row at one place are one stop. */
export function stopsOf(data, run) {
  const stops = [];
  run.calls.forEach(([place, time, party], at) => {
    if (party === null && !run.aboard[at] && !run.aboard[at - 1]) return;
    const last = stops.at(-1);
    if (party !== null && last?.place === place && last.parties.length) last.parties.push(data.parties[party]);
    else stops.push({ number: stops.length + 1, place, time, parties: party === null ? [] : [data.parties[party]] });
  });
  return stops;
}

/** Return the parties whose id is this text, in any case; or failing that, those whose id holds it. */
export function find(parties, text) {
  const plain = (words) => words.normalize("NFKD").replace(/\p{M}/gu, "").trim().toLowerCase();
  const tests = [(id) => id === text, (id) => plain(id) === plain(text), (id) => plain(id).includes(plain(text))];
  const found = text.trim() ? tests.map((test) => parties.filter(({ id }) => test(id))) : [];
  return found.find((own) => own.length) ?? [];
}
