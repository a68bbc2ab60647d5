import { svg } from "./dom.js";
import { number } from "./words.js";

const margin = { top: 12, right: 18, bottom: 28, left: 56 };
// Seconds over which a point is the mean. Polled receipts come in bursts.
const smoothing = 5;

// mean gives a series' rate in the seconds that end `age` seconds ago.
export function mean(history, series, age = 0) {
  const seconds = history.slice(age, age + smoothing);
  return seconds.reduce((sum, s) => sum + s[series], 0) / (seconds.length || 1);
}

// roundUp gives the next 1, 2 or 5 times a power of ten.
function roundUp(n) {
  const power = 10 ** Math.floor(Math.log10(n));
  return power * [1, 2, 5, 10].find((m) => m * power >= n);
}

// drawChart draws a history that has the newest second first.
export function drawChart(chart, history) {
  const { width, height } = chart.getBoundingClientRect();
  const lines = Object.entries({ failed: "bad", delivered: "good", parts: "busy" })
    .map(([name, tone]) => ({ name, tone, values: history.map((_, age) => mean(history, name, age)) }));
  const peak = Math.max(4, ...lines.flatMap((line) => line.values));
  const step = roundUp(peak / 4);
  const top = Math.ceil(peak / step) * step;
  const span = Math.max(1, Math.ceil(history.length / 60)) * 60;
  const x = (age) => width - margin.right - (age / span) * (width - margin.left - margin.right);
  const y = (value) => height - margin.bottom - (value / top) * (height - margin.top - margin.bottom);

  const shapes = [];
  for (let value = 0; value <= top; value += step) {
    shapes.push(
      svg("line", { x1: x(span), x2: x(0), y1: y(value), y2: y(value) }),
      svg("text", { x: x(span) - 10, y: y(value) + 4, "text-anchor": "end" }, number(value)),
    );
  }
  for (let age = 0; age <= span; age += span > 120 ? 60 : span / 4) {
    const label = age === 0 ? "now" : age % 60 ? `−${age} s` : `−${age / 60} min`;
    shapes.push(svg("text", { x: x(age), y: height - 10, "text-anchor": age ? "middle" : "end" }, label));
  }
  for (const { name, tone, values } of lines) {
    const points = values.map((value, age) => `${x(age)},${y(value)}`).join(" ");
    if (name === "parts" && points) {
      shapes.push(svg("polygon", { points: `${x(0)},${y(0)} ${points} ${x(values.length - 1)},${y(0)}` }));
    }
    shapes.push(svg(`polyline.${tone}`, { points }));
  }
  chart.replaceChildren(...shapes);
}
