// A driver's taps wait in the phone's storage until the server has them, so none is lost where there is no signal.
import { fetchPage, refresh } from "./refresh.mjs";

const RETRY_MS = 5000;
const key = `taps of ${document.getElementById("duty").dataset.driver}`;
const waitingTaps = () => JSON.parse(localStorage.getItem(key) ?? "[]");
const keep = (taps) => localStorage.setItem(key, JSON.stringify(taps));
let isSending = false;

function say(id, words) {
  Object.assign(document.getElementById(id), { textContent: words, hidden: !words });
}

function showWaiting() {
  const taps = waitingTaps();
  for (const { booking, step } of taps) {
    for (const task of document.querySelectorAll(`.task[data-booking="${CSS.escape(booking)}"]`)) {
      task.querySelector(`button[value=${step}]`)?.setAttribute("disabled", "");
      if (task.dataset.ends.split(" ").includes(step)) task.classList.remove("open");
    }
  }
  say("waiting", taps.length && !isSending ? `Taps that will be sent when there is a signal: ${taps.length}.` : "");
}

/** Send one tap, and say whether the server has had its say on it. */
async function send({ madeMs, ...fields }) {
  const form_token = document.querySelector("[name=form_token]").value;
  const body = new URLSearchParams({ ...fields, form_token, ago_s: Math.max(Math.round((Date.now() - madeMs) / 1000), 0) });
  const { status, page } = await fetchPage("/duty/tap", { method: "POST", body }).catch(() => ({}));
  const isRefused = [404, 409, 422].includes(status);
  if (isRefused) say("refused", page.querySelector("[role=alert]").textContent);
  return status === 200 || isRefused;
}

async function sendWaiting() {
  if (isSending || !waitingTaps().length) return;
  isSending = true;
  for (let tap; (tap = waitingTaps()[0]) && (await send(tap)); ) {
    keep(waitingTaps().filter((other) => JSON.stringify(other) !== JSON.stringify(tap)));
  }
  isSending = false;
  showWaiting();
  if (!waitingTaps().length) await refresh();
}

document.addEventListener("submit", (event) => {
  if (!event.target.matches(".task")) return;
  event.preventDefault();
  const { date, booking } = event.target.elements;
  keep([...waitingTaps(), { date: date.value, booking: booking.value, step: event.submitter.value, madeMs: Date.now() }]);
  say("refused", "");
  sendWaiting();
  showWaiting();
});
document.addEventListener("refreshed", showWaiting);
addEventListener("online", sendWaiting);
setInterval(sendWaiting, RETRY_MS);
sendWaiting();
showWaiting();
