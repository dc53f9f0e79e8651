// Lines as lists of [latitude, longitude].

export function decode(steps, scale) {
  const line = [];
  for (let at = 0, lat = 0, lon = 0; at < steps.length; at += 2) {
    lat += steps[at];
    lon += steps[at + 1];
    line.push([lat / scale, lon / scale]);
  }
  return line;
}

/** Return the point this share of the way along a line. */
export function along(line, share) {
  const squeeze = Math.cos((line[0][0] * Math.PI) / 180);
  const lengths = line.slice(1).map(([lat, lon], at) => Math.hypot(lat - line[at][0], (lon - line[at][1]) * squeeze));
  let left = share * lengths.reduce((sum, length) => sum + length, 0);
  for (const [at, length] of lengths.entries()) {
    if (left < length) return line[at].map((degrees, axis) => degrees + ((line[at + 1][axis] - degrees) * left) / length);
    left -= length;
  }
  return line.at(-1);
}

/** Return where a bus is at a time, or null between its shifts. A move is a leg, and when it begins and ends. */
export function busAt(shifts, legs, time) {
  const moves = shifts.find((shift) => shift[0][1] <= time && time <= shift.at(-1)[2]);
  if (!moves) return null;
  const [leg, begins, ends] = moves.findLast((move) => move[1] <= time);
  return along(legs[leg], time >= ends ? 1 : (time - begins) / (ends - begins));
}
