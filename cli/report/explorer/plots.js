// The expression behind an edge: one gene against the other, and both over time.

const PLOT = { width: 330, wide: 1000, height: 250, left: 52, right: 10, top: 14, bottom: 42, title: 160 };
const TOP_LEVEL = 255;
const LETTER = 7; // pixels, at most

// From a name to its values in the stored samples, or to nothing.
function profileReader(stored) {
  if (!stored) return () => undefined;
  const levels = unpacked({ type: "bool", bytes: stored.levels });
  const places = new Map(stored.names.map((name, place) => [name, place]));
  const samples = levels.length / places.size;
  return (name) => {
    const at = places.get(name);
    if (at === undefined) return undefined;
    const step = (stored.high[at] - stored.low[at]) / TOP_LEVEL;
    const own = levels.subarray(at * samples, (at + 1) * samples);
    return Array.from(own, (level) => stored.low[at] + level * step);
  };
}

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const extent = (values) => [Math.min(...values), Math.max(...values)];

function standardised(values) {
  const centre = mean(values);
  const spread = Math.sqrt(mean(values.map((value) => (value - centre) ** 2))) || 1;
  return values.map((value) => (value - centre) / spread);
}

function correlation(xs, ys) {
  const others = standardised(ys);
  return mean(standardised(xs).map((x, at) => x * others[at]));
}

// Where values lie between two pixels, and about so many round values to mark.
function axis(values, from, to, marks = 5) {
  const [low, high] = extent(values);
  const span = high - low || Math.abs(low) || 1;
  const power = 10 ** Math.floor(Math.log10(span / marks));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= span / marks);
  const ticks = [];
  for (let n = Math.ceil(low / step - 1e-9); n * step <= high + 1e-9 * span; n++) {
    ticks.push(Number((n * step).toPrecision(9)));
  }
  const twoValued = new Set(values).size === 2;
  const margin = span * (twoValued ? 0.25 : 0.05);
  const place = (value) => from + ((to - from) * (value - low + margin)) / (span + 2 * margin);
  // Classes would hide one another, so their points are spread a little.
  const spread = (value, n) => place(value + twoValued * span * 0.3 * (((n * 0.618) % 1) - 0.5));
  return { place, spread, ticks: twoValued ? [low, high] : ticks };
}

function tickText(value) {
  const size = Math.abs(value);
  const text = size >= 1e5 || (size && size < 1e-3) ? value.toExponential() : String(value);
  return text.replace(/^-/, "−");
}

const label = (x, y, text, more = {}) => svg("text", { x, y, "text-anchor": "middle", ...more }, text);

function frame(width, y, xTitle, yTitle, caption, marks) {
  const { height, left, right, top, bottom } = PLOT;
  const grid = y.ticks.flatMap((tick) => [
    svg("path", { class: "grid", d: `M${left} ${y.place(tick)}H${width - right}` }),
    label(left - 5, y.place(tick) + 4, tickText(tick), { "text-anchor": "end", class: "tick" }),
  ]);
  const drawing = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${yTitle} against ${xTitle}` },
    ...grid,
    svg("path", { class: "axis", d: `M${left} ${top}V${height - bottom}H${width - right}` }),
    label(width / 2 + 10, height - 5, xTitle),
    label((bottom - top - height) / 2, 12, yTitle, { transform: "rotate(-90)" }),
    ...marks,
  );
  const kind = width === PLOT.wide ? "plot wide" : "plot";
  const scrolling = html("div", { class: "scroll" }, drawing);
  return html("div", { class: kind }, scrolling, html("p", { class: "caption" }, ...caption));
}

// A label is left out if it would touch the last one, or leave the room between two pixels.
function xTicks(x, from = 0, to = PLOT.width) {
  return x.ticks.flatMap((tick) => {
    const [place, text] = [x.place(tick), tickText(tick)];
    const half = (LETTER * text.length + 3) / 2;
    if (place - half < from || place + half > to) return [];
    from = place + half;
    return label(place, PLOT.height - PLOT.bottom + 15, text, { class: "tick" });
  });
}

const point = (name, cx, cy, kind) => svg("circle", { class: `point ${kind}`, cx, cy, r: 2.8 }, svg("title", {}, name));

// The target where the source was perturbed, beside the other samples.
function perturbationPlot(samples, source, target) {
  const hit = samples.name.map((_, sample) => Number(samples.perturbed?.[sample].includes(source) ?? 0));
  const groups = [0, 1].map((group) => target.values.filter((_, sample) => hit[sample] === group));
  if (groups.some((values) => !values.length)) {
    return html("p", { class: "caption" }, `The page holds no sample in which ${source} was perturbed.`);
  }
  const x = axis(hit, PLOT.left, PLOT.width - PLOT.right);
  const y = axis(target.values, PLOT.height - PLOT.bottom, PLOT.top);
  const points = hit.map((group, at) =>
    point(samples.name[at], x.spread(group, at), y.place(target.values[at]), group ? "perturbed" : ""),
  );
  const marks = groups.flatMap((values, group) => [
    svg("path", { class: "axis", d: `M${x.place(group) - 34} ${y.place(mean(values))}h68` }),
    label(x.place(group), PLOT.height - PLOT.bottom + 15, group ? "perturbed" : "other samples", { class: "tick" }),
  ]);
  const [others, own] = groups.map((values) => tickText(Number(mean(values).toPrecision(3))));
  const caption =
    `The mean is ${own} in the ${count(groups[1].length, "perturbed sample")}, and ${others} in the ` +
    `${counted(groups[0].length)} others. An effect may be indirect.`;
  return frame(PLOT.width, y, shortened(source, PLOT.title), target.title, [caption], [...points, ...marks]);
}

// Each of ``across`` and ``up`` has a title and values. With a lag, ``across`` is the earlier.
function scatterPlot(samples, across, up, lag, remark = "") {
  const before = (sample, steps) =>
    steps && sample >= 0 ? before(samples.earlier?.[sample] ?? -1, steps - 1) : sample;
  const rows = [...samples.name.keys()].filter((sample) => before(sample, lag) >= 0);
  if (rows.length < 2) return "";
  const xs = rows.map((sample) => across.values[before(sample, lag)]);
  const ys = rows.map((sample) => up.values[sample]);
  const x = axis(xs, PLOT.left, PLOT.width - PLOT.right);
  const y = axis(ys, PLOT.height - PLOT.bottom, PLOT.top);
  const points = rows.map((sample, at) => {
    const open = up.isResponse && samples.censored?.[sample];
    return point(samples.name[sample], x.spread(xs[at], at), y.spread(ys[at], at * at), open ? "open" : "");
  });
  const title = across.title + (lag ? `, ${count(lag, "time point")} earlier` : "");
  const r = tickText(Number(correlation(xs, ys).toFixed(2)));
  const caption = `Correlation ${r} in ${count(rows.length, lag ? "lagged pair" : "sample")}. ${remark}`;
  return frame(PLOT.width, y, title, up.title, [caption], [...xTicks(x), ...points]);
}

// The series stand side by side, each as wide as it has samples.
function timePlot(samples, curves) {
  const timed = [...samples.name.keys()].filter((sample) => (samples.time?.[sample] ?? null) !== null);
  if (timed.length < 2) return "";
  const series = new Map(timed.map((sample) => [samples.series[sample], []]));
  timed.forEach((sample) => series.get(samples.series[sample]).push(sample));
  const width = series.size > 1 || timed.length > 30 ? PLOT.wide : PLOT.width;
  const [floor, room] = [PLOT.height - PLOT.bottom, width - PLOT.left - PLOT.right];
  const [places, marks] = [new Map(), []];
  const roomy = series.size <= 12;
  let from = PLOT.left;
  for (const [name, members] of series) {
    const span = (room * members.length) / timed.length;
    const inset = roomy && span > 80 ? 9 : 2;
    const times = members.map((sample) => samples.time[sample]);
    const x = axis(times, from + inset, from + span - inset, Math.max(2, Math.min(span / 60, 8)));
    members.forEach((sample, at) => places.set(sample, x.place(times[at])));
    if (roomy && span > 40) marks.push(...xTicks(x, from - 1, from + span + 1));
    if (series.size > 1) {
      const text = roomy && span > 40 ? shortened(name, span - 4) : "";
      marks.push(svg("path", { class: "grid", d: `M${from + span} ${PLOT.top}V${floor}` }));
      marks.push(label(from + span / 2, PLOT.top + 2, text, { class: "tick" }));
    }
    from += span;
  }
  const heights = curves.map(({ values }) => standardised(values));
  const y = axis(heights.flatMap((values) => timed.map((sample) => values[sample])), floor, PLOT.top + 6);
  heights.forEach((values, curve) => {
    const at = (sample) => `${places.get(sample)} ${y.place(values[sample])}`;
    const joined = timed.filter((sample) => places.has(samples.earlier[sample]));
    const lines = joined.map((sample) => `M${at(samples.earlier[sample])}L${at(sample)}`);
    const dots = timed.map((sample) => `M${at(sample)}h0.01`);
    const kind = curve ? "curve second" : "curve";
    marks.push(svg("path", { class: `${kind} line`, d: lines.join("") }));
    marks.push(svg("path", { class: `${kind} dots`, d: dots.join("") }));
  });
  const key = curves.map(({ title }, curve) => html("span", { class: curve ? "key second" : "key" }, title));
  const title = series.size > 1 ? `time, in each of ${series.size} series` : "time";
  return frame(width, y, title, "standardised expression", key, marks);
}
