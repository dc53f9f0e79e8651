// Times and counts as the page writes them.

let wallClock = {};

/** Store the text of each quarter of an hour that a change of the clocks makes unusual, such as "01:30 BST". */
export function setWallClock(quarters) {
  wallClock = quarters;
}

/** Format seconds of the service day as hours and minutes, such as "07:30" or "25:10". */
export function clock(seconds) {
  const two = (number) => String(number).padStart(2, "0");
  const quarter = Math.floor(seconds / 900);
  if (quarter in wallClock) {
    const past = Math.floor((seconds - quarter * 900) / 60);
    return wallClock[quarter].replace(/:(\d\d)/, (_, minute) => `:${two(Number(minute) + past)}`);
  }
  const minutes = Math.abs(Math.floor(seconds / 60));
  return `${seconds < 0 ? "-" : ""}${two(Math.floor(minutes / 60))}:${two(minutes % 60)}`;
}

export function counted(count, one, many = `${one}s`) {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}
