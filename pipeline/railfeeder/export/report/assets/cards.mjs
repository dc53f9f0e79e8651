// What the page says of a party. Users' text goes in as text nodes, never as HTML.
import { toHash } from "./filter.mjs";
import { clock, counted } from "./format.mjs";

export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function partyLink(party) {
  return element("a", { href: toHash({ party: party.id }) }, party.id);
}

/** Return pairs of a heading and its words. */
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

export function partyCard(data, party) {
  const rows = facts(data, party).flatMap(([heading, words]) => [element("dt", {}, heading), element("dd", {}, words)]);
  return [element("h3", {}, `Booking ${party.id}`), element("dl", {}, ...rows)];
}

export function matchesCard(text, found) {
  const links = found.slice(0, 30).map((party) => element("li", {}, partyLink(party)));
  const heading = found.length ? `${counted(found.length, "booking")} with “${text}”` : `No booking in this plan has the id “${text}”`;
  return [element("h3", {}, heading), ...(links.length ? [element("ul", {}, ...links)] : [])];
}

/** List everyone at a spot, those left out first. */
export function popup(data, parties) {
  const order = (party) => (party.cause ? -Infinity : party.time);
  const rows = [...parties].sort((one, other) => order(one) - order(other) || 0).map((party) => {
    const fate = party.cause ? `not served. ${party.why}` : `${party.home ? "set down" : "picked up"} at ${clock(party.time)} by ${party.bus}`;
    return element("li", {}, partyLink(party), `, ${counted(party.riders, "rider")}: ${fate}`);
  });
  const names = new Set(parties.filter((party) => !party.cause).map((party) => data.places[party.stop].name));
  return element("div", {}, element("b", {}, names.size > 1 ? `${names.size} stops here` : [...names].join()), element("ul", {}, ...rows));
}
