// The slider for the time of day, which moves the buses on the map.
import { clock, counted } from "./format.mjs";

const FRAME_MS = 80;
const PLAYED_S = 20; // The time of day advances by this much in each frame.

/** Return a function that draws the buses again, as after a change of filter. */
export function addSlider(view) {
  const [slider, play, output] = ["time", "play", "clock"].map((id) => document.getElementById(id));
  if (!slider) return () => {};
  let time = null;
  let timer = null;

  function set(seconds) {
    time = seconds;
    const out = view.moveBuses(time);
    if (time === null) return;
    slider.value = time;
    output.textContent = `${clock(time)}: ${counted(out, "bus", "buses")} out`;
    slider.setAttribute("aria-valuetext", output.textContent);
  }

  function toggle(playing) {
    clearInterval(timer);
    play.setAttribute("aria-pressed", playing);
    play.textContent = playing ? "Pause" : "Play";
    if (playing && (time === null || time >= slider.max)) set(Number(slider.min));
    timer = playing ? setInterval(() => (time >= slider.max ? toggle(false) : set(time + PLAYED_S)), FRAME_MS) : null;
  }

  slider.addEventListener("input", () => set(Number(slider.value)));
  play.addEventListener("click", () => toggle(!timer));
  return () => set(time);
}
