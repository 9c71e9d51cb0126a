// Draws the charts that `drawing.py` describes, as SVG. Text is only ever set as text.
const HEIGHT = 220, LEFT = 48, RIGHT = 12, TOP = 8, UNKNOWN = 255;
const COMPACT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

function shape(parent, tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function element(parent, tag, className, text = "") {
  const node = Object.assign(document.createElement(tag), { className, textContent: text });
  return parent.appendChild(node);
}

function fromBase64(text) {
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
}

function points({ x, y, start = 0, step = 1 }) {
  const unpack = (code) => (code === UNKNOWN ? null : y.low + code * y.unit);
  return (Array.isArray(y) ? y : Array.from(fromBase64(y.codes), unpack))
    .map((value, index) => [x ? x[index] : start + index * step, value])
    .filter(([, value]) => value !== null);
}

function evenTicks(low, high) {
  const rough = (high - low) / 6, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => power * multiple >= rough * 0.999);
  const first = Math.ceil(low / step - 1e-9), last = Math.floor(high / step + 1e-9);
  return Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step);
}

function decadeTicks(low, high) {
  const first = Math.ceil(Math.log10(low) - 1e-9), last = Math.floor(Math.log10(high) + 1e-9);
  return Array.from({ length: last - first + 1 }, (_, index) => 10 ** (first + index));
}

function scale(axis, values, from, to, margin) {
  const least = Math.min(...values), most = Math.max(...values);
  const pad = (most - least || 1) * margin;
  const low = axis.low ?? least - pad, high = Math.max(axis.high ?? most + pad, low + 1e-9);
  const warp = axis.log ? Math.log : (value) => value;
  const digits = (value) => (axis.compact ? COMPACT.format(value) : Number(value.toPrecision(6)));
  const label = (value) => `${digits(value)}${axis.unit ?? ""}`.replace("-", "−");
  const marks = (axis.log ? decadeTicks : evenTicks)(low, high);
  return {
    from, to,
    ticks: axis.ticks ?? marks.map((value) => [value, label(value)]),
    inside: ([, value]) => value >= low,
    at: (value) => from + ((warp(value) - warp(low)) / (warp(high) - warp(low))) * (to - from),
  };
}

function drawAxes(svg, chart, x, y) {
  for (const [value, text] of y.ticks) {
    const at = y.at(value);
    shape(svg, "line", { class: "grid", x1: x.from, x2: x.to, y1: at, y2: at });
    shape(svg, "text", { x: x.from - 6, y: at + 4, "text-anchor": "end" }, text);
  }
  let free = -Infinity;
  for (const [value, text] of x.ticks) {
    const at = x.at(value), half = 3.4 * text.length;
    shape(svg, "line", { class: "axis", x1: at, x2: at, y1: y.from, y2: y.from + 4 });
    const centre = Math.min(at, x.to + RIGHT - half);
    if (centre - half < free) continue;
    shape(svg, "text", { x: centre, y: y.from + 17, "text-anchor": "middle" }, text);
    free = centre + half + 4;
  }
  const middle = (x.from + x.to) / 2;
  shape(svg, "text", { x: middle, y: HEIGHT - 4, "text-anchor": "middle" }, chart.x.label ?? "");
}

function drawSeries(svg, series, x, y) {
  const placed = points(series).filter(y.inside).map(([a, b]) => [x.at(a), y.at(b)]);
  if (!placed.length) return;
  const width = x.at(series.step ?? 1) - x.at(0), [first] = placed[0], [last] = placed.at(-1);
  const line = () => placed.map(([a, b]) => `${a.toFixed(1)},${b.toFixed(1)}`).join("L");
  const path = (d) => shape(svg, "path", { class: `${series.kind} ${series.colour}`, d });
  if (series.kind === "dots" || series.kind === "rings") {
    const style = `${series.kind} ${series.colour}`;
    for (const [cx, cy] of placed) shape(svg, "circle", { class: style, cx, cy, r: 3.5 });
  } else if (series.kind.endsWith("mark")) {
    path(`M${first},${y.from}V${y.to}`);
  } else if (series.kind === "area") {
    path(`M${first},${y.from}L${line()}L${last},${y.from}Z`);
  } else if (series.kind === "bars") {
    const half = Math.max(width * (width < 3 ? 0.5 : 0.42), 0.4), zero = y.at(0);
    path(placed.map(([a, b]) => `M${a - half},${zero}V${b}h${2 * half}V${zero}Z`).join(""));
  } else if (series.kind === "steps") {
    const joined = (index) => index && placed[index][0] - placed[index - 1][0] < 1.5 * width;
    path(placed.map(([a, b], i) => `${joined(i) ? "L" : "M"}${a - width / 2},${b}h${width}`).join(""));
  } else {
    path(`M${line()}`);
  }
}

function drawChart(figure, chart) {
  element(figure, "h4", "", chart.title);
  const width = Math.max(figure.clientWidth, 300);
  const svg = shape(figure, "svg", {
    viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": chart.title,
  });
  const across = [], up = [];
  for (const series of chart.series) {
    const isBars = series.kind === "bars", half = isBars ? (series.step ?? 1) / 2 : 0;
    for (const [a, b] of points(series)) across.push(a - half, a + half), up.push(b);
    if (isBars) up.push(0);
  }
  const x = scale(chart.x, across, LEFT, width - RIGHT, 0.01);
  const y = scale(chart.y, up, HEIGHT - (chart.x.label ? 38 : 22), TOP, 0.05);
  drawAxes(svg, chart, x, y);
  const legend = element(figure, "div", "legend"), named = new Set();
  for (const series of chart.series) {
    drawSeries(svg, series, x, y);
    if (named.has(series.name)) continue;
    named.add(series.name);
    element(legend, "span", `key-${series.kind} ${series.colour}`, series.name);
  }
  element(figure, "figcaption", "", chart.caption);
}
