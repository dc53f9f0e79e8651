// Lines as lists of [latitude, longitude].

/** Undo the delta encoding of map_data.py. */
export function decode(steps, scale) {
  const line = [];
  for (let index = 0, lat = 0, lon = 0; index < steps.length; index += 2) {
    lat += steps[index];
    lon += steps[index + 1];
    line.push([lat / scale, lon / scale]);
  }
  return line;
}

/** Return the point this share of the way along a line. */
export function along(line, share) {
  const cosLat = Math.cos((line[0][0] * Math.PI) / 180);
  const lengths = line.slice(1).map(([lat, lon], index) => Math.hypot(lat - line[index][0], (lon - line[index][1]) * cosLat));
  let remaining = share * lengths.reduce((sum, length) => sum + length, 0);
  for (const [index, length] of lengths.entries()) {
    if (remaining < length) return line[index].map((degrees, axis) => degrees + ((line[index + 1][axis] - degrees) * remaining) / length);
    remaining -= length;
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
