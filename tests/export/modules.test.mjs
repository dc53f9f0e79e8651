// The report's modules that need no page. test_pages.py runs this.
import assert from "node:assert/strict";
import test from "node:test";
import { spotFor } from "../../pipeline/railfeeder/export/report/assets/backdrop.mjs";
import { facts } from "../../pipeline/railfeeder/export/report/assets/cards.mjs";
import { choices, fromHash, notice, select, toHash } from "../../pipeline/railfeeder/export/report/assets/filter.mjs";
import { clock, setWallClock } from "../../pipeline/railfeeder/export/report/assets/format.mjs";
import { placeLabels } from "../../pipeline/railfeeder/export/report/assets/labels.mjs";
import { along, busAt, decode } from "../../pipeline/railfeeder/export/report/assets/lines.mjs";
import { find, personKey } from "../../pipeline/railfeeder/export/report/assets/search.mjs";

const ride = { riders: 1, bus: "V1", run: "R1", stop: 1, time: 200, window: [0, 601], walkM: 1200 };
const data = {
  buses: [{ id: "V1", label: "V1 (van)" }],
  places: [{ name: "Yard" }, { name: "Mill Lane" }, { name: "Central" }],
  parties: [
    { id: "B1", train: "07:17", ...ride },
    { id: "B10", train: "07:22", ...ride },
    { id: "Zoë", train: "07:22", cause: "fleet", why: "Did not fit" },
    { id: "G/1", booking: "G", train: "07:40", ...ride, bus: "V2", run: "R2" },
    { id: "G/2", booking: "G", train: "07:40", ...ride, bus: "V2", run: "R2" },
  ],
  persons: [],
  cancelled: [],
  runs: [{ id: "R1", bus: "V1" }],
};

test("times are on the service day's clock", () => {
  assert.deepEqual([59, 25 * 3600 + 600, -600].map(clock), ["00:00", "25:10", "-00:10"]);
});

test("any id survives the address bar", () => {
  const filter = { bus: "V1", party: "a&b=#1 +%" };
  assert.deepEqual(fromHash(toHash(filter)), filter);
  assert.deepEqual(fromHash(toHash({})), {});
});

test("a train keeps whole runs, and those left out who wanted it", () => {
  const shown = select(data, { train: "07:22" });
  assert.deepEqual([shown.runs.length, shown.leftOut.length, shown.whole], [1, 1, false]);
  assert.equal(select(data, { bus: "V2" }).runs.length, 0);
  assert.match(notice(data, { cause: "fleet" }, select(data, { cause: "fleet" })), /did not fit.* 0 of 1 run\./);
});

test("a bus narrows the trains, and a train the buses", () => {
  assert.deepEqual([...choices(data, { bus: "V2" }).train], ["07:40"]);
  assert.deepEqual([...choices(data, { train: "07:22" }).bus], ["V1"]);
});

test("a part of an id is no match, and a booking that was split matches all its parts", () => {
  const ids = (text) => Object.values(find(data, text)).map((parties) => parties.map(({ id }) => id).join());
  assert.deepEqual(["b1", "b", "zoe", "g", " "].map(ids), [["B1", "B10"], ["", "B1,B10"], ["Zoë", ""], ["G/1,G/2", ""], ["", ""]]);
});

test("a person's key is the CRC-32, by its published check value", () => {
  assert.equal(personKey(" 123456789 "), 0xcbf43926);
});

test("labels of one point are kept apart and in the frame, and those with no room are left off", () => {
  const labels = Array.from({ length: 12 }, () => ({ x: 5, y: 5, width: 60, height: 18 }));
  const boxes = placeLabels(labels, { width: 300, height: 300 });
  for (const [at, one] of boxes.entries()) {
    assert.ok(one.left >= 0 && one.top >= 0 && one.left <= 240 && one.top <= 282);
    assert.ok(boxes.slice(0, at).every((other) => Math.abs(one.left - other.left) >= 60 || Math.abs(one.top - other.top) >= 18));
  }
  assert.equal(placeLabels(labels, { width: 80, height: 30 }).filter(Boolean).length, 1);
});

test("a window is rounded outwards, as in the rider's message", () => {
  assert.deepEqual(Object.fromEntries(facts(data, data.parties[0]))["Pickup window"], "00:00 to 00:11");
});

test("a bus moves along its leg, stands between legs, and is gone between shifts", () => {
  const legs = [decode([0, 0, 0, 10, 30, 0], 10), [[3, 1], [3, 2]]];
  assert.deepEqual(along(legs[0], 0.5), [1, 1]);
  const shifts = [[[0, 100, 200], [1, 300, 400]]];
  assert.deepEqual([50, 150, 250, 401].map((time) => busAt(shifts, legs, time)), [null, [1, 1], [3, 1], null]);
});

test("a name is put on a straight stretch, the right way up", () => {
  const bend = [{ x: 200, y: 30 }, { x: 200, y: 0 }, { x: 100, y: 0 }];
  assert.deepEqual([spotFor(bend, 80).x, Math.abs(spotFor(bend, 80).angle), spotFor(bend, 150)], [150, 0, null]);
});

test("on the night that the clocks go back, a time is the wall's and says which", () => {
  setWallClock({ 106: "01:30 GMT" });
  assert.deepEqual([26.5 * 3600 + 14 * 60 + 59, 23 * 3600].map(clock), ["01:44 GMT", "23:00"]);
  setWallClock({});
});
