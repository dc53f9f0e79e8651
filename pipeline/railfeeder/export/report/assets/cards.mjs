// The cards and popups that describe parties. Users' text goes in as text nodes, never as HTML.
import { toHash } from "./filter.mjs";
import { clock, counted } from "./format.mjs";

const MOST_SIMILAR = 30;

/** Create a DOM element with properties and children. */
export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function partyLink(party) {
  return element("a", { href: toHash({ party: party.id }) }, party.id);
}

/** Say what a bus does at a stop, a line for each visit. A single visit with no wait needs only its time. */
export function visitLines({ visits }) {
  return visits.map(({ time, kind, waitMin }) => {
    const work = visits.length > 1 ? ` ${kind === "pickup" ? "pick up" : "set down"}` : "";
    return { time: clock(time), words: work + (waitMin ? `, after ${waitMin} min wait` : "") };
  });
}

/** Return a party's facts, as pairs of a heading and its text. */
export function facts(data, party) {
  const chairs = party.wheelchairs ? `, ${party.wheelchairs} in a wheelchair` : "";
  const ride = party.cause
    ? [["Not served", party.why], ["What would work", party.remedy]]
    : [
        ["Bus", `${data.buses.find(({ id }) => id === party.bus).label}, run ${party.run}`],
        [party.home ? "Drop-off window" : "Pickup window", `${clock(party.window[0])} to ${clock(party.window[1] + 59)}`],
        ["Planned time", clock(party.time)],
        ["Stop", data.places[party.stop].name],
        ["Walk", `${party.walkM.toLocaleString("en")} m`],
      ];
  const riders = party.riders && counted(party.riders, "rider") + chairs;
  return [["Party", riders], ["Train", party.train], ...ride, ["Nearer station", party.nearer]].filter(([, words]) => words);
}

/** Say in one line what became of a booking. */
function fate(party) {
  if (party.cancelled) return "cancelled";
  return party.cause ? `not served. ${party.why}` : `${party.home ? "set down" : "picked up"} at ${clock(party.time)} by ${party.bus}`;
}

function partyList(parties, { most = Infinity, remedies = false } = {}) {
  const rows = parties.slice(0, most).map((party) => {
    const about = [party.riders && counted(party.riders, "rider"), party.train].filter(Boolean).map((words) => `, ${words}`);
    return element("li", {}, partyLink(party), ...about, `: ${fate(party)}.`, remedies && party.remedy ? ` ${party.remedy}` : "");
  });
  if (parties.length > most) rows.push(element("li", {}, `And ${(parties.length - most).toLocaleString("en")} more: type more of the id.`));
  return element("ul", {}, ...rows);
}

const heading = (words) => element("h3", {}, words);

function partyCard(data, party) {
  if (party.cancelled) {
    const was = party.was ? ` It had bus ${party.was.bus} and the ${clock(party.was.train)} at ${party.was.station}.` : "";
    return [heading(`${party.id} is cancelled`), element("p", {}, `No bus calls for it.${was}`)];
  }
  const rows = facts(data, party).flatMap(([term, words]) => [element("dt", {}, term), element("dd", {}, words)]);
  const others = data.parties.filter((other) => other !== party && party.person !== null && other.person === party.person);
  return [heading(`Booking ${party.id}`), element("dl", {}, ...rows), ...(others.length ? [heading("The same person"), partyList(others)] : [])];
}

function searchCard({ text, matches, similar }) {
  if (matches.length) return [heading(`${counted(matches.length, "booking")} for “${text}”`), partyList(matches)];
  const near = [element("p", {}, `${counted(similar.length, "other id holds", "other ids hold")} that text:`), partyList(similar, { most: MOST_SIMILAR })];
  return [heading(`No booking in this plan has the id or person “${text}”`), ...(similar.length ? near : [])];
}

/** Return the nodes of the card above the list of runs: the bookings searched for, or the parties left out. */
export function card(data, { found, party, runs, leftOut, whole }) {
  if (found) return party ? partyCard(data, party) : searchCard(found);
  if (whole) return [];
  if (leftOut.length) return [heading(`${counted(leftOut.length, "party", "parties")} left out`), partyList(leftOut, { remedies: true })];
  return runs.length ? [] : [heading("Nothing in this plan fits that filter")];
}

/** Return a popup that lists the parties at one point of the map, with those left out first. */
export function popup(data, parties) {
  const order = (party) => (party.cause ? -Infinity : party.time);
  const rows = partyList([...parties].sort((one, other) => order(one) - order(other) || 0));
  const names = new Set(parties.filter((party) => !party.cause).map((party) => data.places[party.stop].name));
  return element("div", {}, element("b", {}, names.size > 1 ? `${names.size} stops here` : [...names].join()), rows);
}
