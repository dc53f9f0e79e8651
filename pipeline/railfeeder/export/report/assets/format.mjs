// Times and counts as the page writes them.

export function clock(seconds) {
  const minutes = Math.abs(Math.floor(seconds / 60));
  const two = (number) => String(number).padStart(2, "0");
  return `${seconds < 0 ? "-" : ""}${two(Math.floor(minutes / 60))}:${two(minutes % 60)}`;
}

export function counted(count, one, many = `${one}s`) {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}
