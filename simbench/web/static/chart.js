// Stress against time, on a logarithmic axis of time, with simulated failures.

import { element } from "./dom.js";

const [WIDTH, HEIGHT] = [560, 130];
const [LEFT, RIGHT, TOP, BOTTOM] = [58, 14, 8, 20];
const DAY = 86400;
const TIMES = [
  ...[0.1, 1, 10].map((seconds) => [seconds, `${seconds} s`]),
  ...[1, 10].map((minutes) => [60 * minutes, `${minutes} min`]),
  ...[1, 6].map((hours) => [3600 * hours, `${hours} h`]),
  ...[1, 10, 100].map((days) => [DAY * days, `${days} d`]),
  ...[3, 30, 3000].map((years) => [365.25 * DAY * years, `${years} years`]),
];

export const groupClass = (k) => `group-${k % 6}`;

/** All the protocols share their axes, so that they can be compared by eye. */
export function scalesFor(protocols) {
  const points = protocols.flatMap(({ groups }) => groups.flatMap((group) => group.line));
  const logs = points.map(([time]) => Math.log(time));
  const [first, last] = [Math.min(...logs), Math.max(...logs) + 0.1];
  const highest = 1.08 * Math.max(...points.map(([, stress]) => stress));
  const decade = 10 ** Math.floor(Math.log10(highest / 2));
  const step = decade * [5, 2, 1].find((digit) => digit * decade <= highest / 2);
  return {
    x: (time) => LEFT + ((WIDTH - LEFT - RIGHT) * (Math.log(time) - first)) / (last - first),
    y: (stress) => HEIGHT - BOTTOM - ((HEIGHT - BOTTOM - TOP) * stress) / highest,
    times: TIMES.filter(([time]) => Math.log(time) >= first && Math.log(time) <= last),
    stresses: Array.from({ length: Math.floor(highest / step) + 1 }, (_, k) => k * step),
  };
}

export function chart(protocol, { x, y, times, stresses }) {
  const text = (label, keys) => element("svg:text", keys, label);
  const rule = (x1, y1, x2, y2) => element("svg:line", { x1, y1, x2, y2 });
  const label = `Stress against time in ${protocol.name}, with likely failures`;
  return element(
    "svg:svg",
    { class: "chart", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label },
    times.map(([time, name]) => [
      rule(x(time), TOP, x(time), HEIGHT - BOTTOM),
      text(name, { x: x(time), y: HEIGHT - 5, "text-anchor": "middle" }),
    ]),
    stresses.map((stress) => [
      rule(LEFT, y(stress), WIDTH - RIGHT, y(stress)),
      text(`${Number(stress.toPrecision(3))} ${protocol.unit}`, {
        x: LEFT - 5,
        y: y(stress) + 3,
        "text-anchor": "end",
      }),
    ]),
    protocol.groups.map(({ line, ends, failed }, k) =>
      element(
        "svg:g",
        { class: groupClass(k) },
        element("svg:polyline", { points: line.map(([t, v]) => `${x(t)},${y(v)}`).join(" ") }),
        ends.map(([time, stress], j) =>
          element("svg:circle", {
            cx: x(time),
            cy: y(stress),
            r: 3,
            class: failed[j] ? "failed" : "survived",
          }),
        ),
      ),
    ),
  );
}
