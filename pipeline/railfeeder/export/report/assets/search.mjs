// Finding bookings by their id or their `person`.

/** Remove the accents, the case and any extra spaces. */
const plain = (words) => words.normalize("NFKD").replace(/\p{M}/gu, "").replace(/\s+/g, " ").trim().toLowerCase();

/** Return the CRC-32 by which the page knows a `person`, as map_data.py makes it. */
export function personKey(text) {
  let sum = ~0;
  for (const byte of new TextEncoder().encode(plain(text))) {
    sum ^= byte;
    for (let bit = 0; bit < 8; bit++) sum = (sum >>> 1) ^ (sum & 1 ? 0xedb88320 : 0);
  }
  return ~sum >>> 0;
}

/** Return as `matches` the bookings that this text names, in any case, and as `similar` the others whose id holds it. */
export function find(data, text) {
  const wanted = plain(text);
  const key = personKey(text);
  const bookings = [...data.parties, ...data.cancelled];
  if (!wanted) return { matches: [], similar: [] };
  const isNamed = ({ id, booking, person }) => plain(id) === wanted || plain(booking ?? "") === wanted || data.persons[person] === key;
  return { matches: bookings.filter(isNamed), similar: bookings.filter((party) => !isNamed(party) && plain(party.id).includes(wanted)) };
}
