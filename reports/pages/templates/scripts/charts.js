// Small SVG charts for the issuers' pages. Text reaches the page only as text nodes.
const COLOURS = { blue: "#0072b2", orange: "#d55e00", grey: "#7a828c", rule: "#e9e6df" };
const FRAME = { width: 380, height: 215, left: 46, right: 12, top: 14, bottom: 26 };

function drawn(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// An axis runs `from` the left or bottom `to` the other end, and its ticks are [value, label].
function numberAxis(values) {
  const low = Math.min(0, ...values);
  const high = Math.max(1, ...values);
  const power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= 6);
  const [first, last] = [Math.floor(low / step), Math.ceil((high * 1.02) / step)];
  const steps = Array.from({ length: last - first + 1 }, (_, n) => (first + n) * step);
  const ticks = steps.map((value) => [value, figure(value, step < 1 ? 1 : 0)]);
  return { from: first * step, to: last * step, ticks };
}

function ratingAxis(notches) {
  const best = Math.max(1, Math.floor(Math.min(...notches)) - 1);
  const worst = Math.min(RATINGS.length, Math.ceil(Math.max(...notches)) + 1);
  const every = worst - best > 10 ? 3 : 1;
  const ticks = RATINGS.map((rating, place) => [place + 1, rating]).filter(
    ([notch]) => notch >= best && notch <= worst && notch % every === 0,
  );
  return { from: worst + 0.5, to: best - 0.5, ticks };
}

// Its values are logarithms of probabilities.
function probabilityAxis(logs) {
  const to = Math.min(0, Math.floor(Math.max(...logs)) + 1);
  const from = Math.min(to - 2, Math.floor(Math.min(...logs)));
  const powers = Array.from({ length: to - from + 1 }, (_, n) => from + n);
  const label = (power) => `${figure(10 ** (power + 2), Math.max(0, -power - 2))}%`;
  return { from, to, ticks: powers.map((power) => [power, label(power)]) };
}

function timeAxis(days) {
  const to = Math.max(...days);
  const from = Math.min(...days, to - 180);
  const months = [1, 3, 6, 12, 24, 60, 120].find((n) => (to - from) / 30.4 / n <= 6) ?? 600;
  const ticks = [];
  const firstYear = new Date(from * DAY_MS).getUTCFullYear();
  for (let month = Math.floor((firstYear * 12) / months) * months; ; month += months) {
    // Observations fall on the last days of months and years, so the ticks do too.
    const end = Date.UTC(Math.floor(month / 12), (month % 12) + Math.min(months, 12), 0) / DAY_MS;
    if (end > to) break;
    if (end >= from) ticks.push([end, monthOf(end)]);
  }
  const margin = (to - from) * 0.03;
  return { from: from - margin, to: to + margin, ticks };
}

// A mark has `points` of [x, y, tooltip], a `colour`, and a `shape`: line, steps, band, dots or rings.
function drawMark({ shape, colour, points, radius = 3.5 }, place) {
  const path = points.map(([x, y], n) => {
    const [left, top] = place(x, y);
    if (n === 0) return `M${left},${top}`;
    return shape === "steps" ? `H${left}V${top}` : `L${left},${top}`;
  });
  if (shape === "band") return [drawn("path", { d: path.join(""), fill: colour, opacity: 0.13 })];
  if (shape === "line" || shape === "steps") {
    return [drawn("path", { d: path.join(""), fill: "none", stroke: colour, "stroke-width": 1.7 })];
  }
  const paint = shape === "dots" ? { fill: colour } : { fill: "transparent", stroke: colour };
  return points.map(([x, y, tooltip]) => {
    const [cx, cy] = place(x, y);
    return drawn("circle", { cx, cy, r: radius, ...paint }, drawn("title", {}, tooltip ?? ""));
  });
}

// `rules` are dashed lines, each at an `x` or a `y`, with a `label`.
function chart(description, x, y, marks, rules = [], frame = FRAME) {
  const [left, right] = [frame.left, frame.width - frame.right];
  const [top, bottom] = [frame.top, frame.height - frame.bottom];
  const along = (axis, value, start, end) =>
    Math.round(10 * (start + ((value - axis.from) / (axis.to - axis.from)) * (end - start))) / 10;
  const place = (a, b) => [along(x, a, left, right), along(y, b, bottom, top)];
  const line = (x1, y1, x2, y2, stroke, more) => drawn("line", { x1, y1, x2, y2, stroke, ...more });
  const label = (a, b, anchor, text) => drawn("text", { x: a, y: b, "text-anchor": anchor }, text);
  const parts = [];
  for (const [value, text] of y.ticks) {
    const at = place(0, value)[1];
    parts.push(line(left, at, right, at, COLOURS.rule), label(left - 6, at + 3.5, "end", text));
  }
  parts.push(line(left, bottom, right, bottom, COLOURS.grey));
  for (const [value, text] of x.ticks) {
    const at = place(value, 0)[0];
    const anchor = at + 3 * text.length > frame.width ? "end" : "middle";
    parts.push(line(at, bottom, at, bottom + 4, COLOURS.grey));
    parts.push(label(anchor === "end" ? frame.width : at, bottom + 16, anchor, text));
  }
  const dashed = { "stroke-dasharray": "4 3" };
  for (const rule of rules) {
    const [a, b] = place(rule.x, rule.y);
    if (a >= left && a <= right) {
      parts.push(line(a, top, a, bottom, COLOURS.orange, dashed));
      parts.push(label(Math.min(a + 17, frame.width), top - 4, "end", rule.label));
    } else if (b > top && b < bottom) {
      parts.push(line(left, b, right, b, COLOURS.grey, dashed));
      parts.push(label(left + 2, b - 3, "start", rule.label));
    }
  }
  parts.push(...marks.flatMap((mark) => drawMark(mark, place)));
  const viewBox = `0 0 ${frame.width} ${frame.height}`;
  return drawn("svg", { viewBox, role: "img", "aria-label": description }, ...parts);
}
