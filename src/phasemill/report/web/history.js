// The selected events over time, and by magnitude.

const MOST_BINS = 80;
const BIN_UNITS = [["s", 1, [1, 5, 15]], ["min", 60, [1, 2, 5, 10, 30]], ["h", 3600, [1, 2, 6, 12]]];

function timeBin(spanMs) {
  const leastS = spanMs / 1000 / MOST_BINS;
  for (const [unit, unitS, multiples] of BIN_UNITS) {
    const n = multiples.find((multiple) => multiple * unitS >= leastS);
    if (n) return { ms: 1000 * n * unitS, name: `${n} ${unit}` };
  }
  const days = roundStep(Math.max(leastS / 86400, 1));
  return { ms: days * 864e5, name: days > 1 ? `${days} days` : "day" };
}

// Plotly would read a number in the browser's time zone.
const date = (ms) => new Date(ms).toISOString();
const dated = (trace) => (trace.x ? { ...trace, x: trace.x.map(date) } : { ...trace, x0: date(trace.x0) });

function drawHistory() {
  const [start, end] = catalogue.period_ms;
  const x = state.period ?? [start - 0.02 * (end - start), end + 0.02 * (end - start)];
  const layout = (title, more) => ({
    margin: { l: 52, r: 12, t: 8, b: 38 },
    xaxis: { type: "date", range: x.map(date) },
    yaxis: axis(title, { fixedrange: true, ...more }),
    coloraxis: colourAxis(false),
    bargap: 0,
  });
  const config = { doubleClick: false, modeBarButtons: [["toImage"]] };

  const [title, column] =
    MAGNITUDES[0] === undefined
      ? ["Picks", (i) => events.n_p[i] + events.n_s[i]]
      : ["Magnitude", (i) => events.magnitude[i]];
  const y = padded(padded(extent(state.selected.map(column)), 1), 1);
  const dots = eventTraces(byId("timeline"), state.selected, (i) => events.time_ms[i], column, { x, y }, 0.6);

  const bin = timeBin(x[1] - x[0]);
  const counts = new Map();
  for (const i of state.selected) {
    const middle = (Math.floor(events.time_ms[i] / bin.ms) + 0.5) * bin.ms;
    counts.set(middle, (counts.get(middle) ?? 0) + 1);
  }
  const bars = { type: "bar", x: [...counts.keys()], y: [...counts.values()], width: bin.ms };
  const highest = Math.max(1, ...bars.y);
  return [
    draw(byId("timeline"), dots.map(dated), layout(title, { range: y }), config),
    draw(
      byId("rate"),
      [dated({ ...bars, marker: { color: GREY }, hoverinfo: "x+y" })],
      layout(`Events per ${bin.name}`, { range: [0, 1.08 * highest], dtick: roundStep(Math.max(highest / 4, 1)) }),
      config,
    ),
  ];
}

const MAGNITUDE_STEP = 0.1;
const FEWEST_FOR_B = 50;
const FEWEST_STEPS = 10;

// For each step of magnitude, the events in it, and those in it or above.
function magnitudeSteps(magnitudes) {
  // The small addition rounds 2.35 upwards, whichever way it was stored.
  const steps = magnitudes.map((m) => Math.round(m / MAGNITUDE_STEP + 1e-4));
  const rows = [];
  for (let step = steps[0], k = 0; k < steps.length; step++) {
    const first = k;
    while (steps[k] === step) k++;
    rows.push({ magnitude: step * MAGNITUDE_STEP, n: k - first, above: steps.length - first });
  }
  return rows;
}

// The b-value of Aki (1965) and its error by Shi and Bolt (1982), from the first row upwards.
function gutenbergRichter(rows) {
  const sum = (f) => rows.reduce((total, row) => total + f(row), 0);
  const { magnitude: complete, above: n } = rows[0];
  const mean = sum((row) => row.n * row.magnitude) / n;
  const b = Math.LOG10E / (mean - complete + MAGNITUDE_STEP / 2);
  const error = Math.LN10 * b * b * Math.sqrt(sum((row) => row.n * (row.magnitude - mean) ** 2) / n / (n - 1));
  const expected = (magnitude) => n * 10 ** (-b * (magnitude - complete));
  const misfit = sum((row) => Math.abs(expected(row.magnitude) - row.above)) / sum((row) => row.above);
  return { complete, n, b, error, expected, misfit };
}

// Completeness is the lowest magnitude above which the law fits the cumulative counts to within
// 5%, or failing that 10% (Wiemer and Wyss, 2000). Gives the law, or else the reason for none.
function completeness(rows) {
  if (MAGNITUDES[0] === undefined) return { reason: "no event has a magnitude. ML needs responses from StationXML" };
  const n = rows[0]?.above ?? 0;
  if (n < FEWEST_FOR_B) return { reason: `they need ${FEWEST_FOR_B} events with a magnitude, and the selection has ${n}` };
  if (rows.length < FEWEST_STEPS) return { reason: "the magnitudes span less than one unit" };
  const laws = rows
    .filter((row, k) => row.above >= FEWEST_FOR_B && rows.length - k >= FEWEST_STEPS)
    .map((_, k) => gutenbergRichter(rows.slice(k)));
  const law = laws.find((law) => law.misfit <= 0.05) ?? laws.find((law) => law.misfit <= 0.1);
  return law ? { law } : { reason: `no Gutenberg–Richter law fits ${FEWEST_FOR_B} or more of the largest events to within 10%` };
}

function drawFrequency() {
  const rows = magnitudeSteps(finiteSorted(state.selected.map((i) => events.magnitude[i])));
  const { law, reason } = completeness(rows);
  const without = state.selected.length - (rows[0]?.above ?? 0);
  byId("b-value").textContent = law
    ? `Complete from M ${law.complete.toFixed(1)}. ` +
      `The b-value is ${[law.b, law.error].map((x) => x.toFixed(law.error < 0.01 ? 3 : 2)).join(" ± ")}, ` +
      `from ${count(law.n)} events.` +
      (law.misfit > 0.05 ? ` Both are rough: the law misfits the counts by ${(100 * law.misfit).toFixed(0)}%.` : "") +
      (without ? ` Events without a magnitude, which may bias both: ${count(without)}.` : "")
    : `No completeness magnitude or b-value: ${reason}.`;
  byId("frequency").hidden = MAGNITUDES[0] === undefined;
  const filled = rows.filter((row) => row.n);
  const dots = (name, column, color) => ({
    name, x: filled.map((row) => row.magnitude), y: filled.map((row) => row[column]),
    mode: "markers", marker: { color, size: 6 },
  });
  const traces = [dots("this size or larger", "above", INK), dots(`per ${MAGNITUDE_STEP} unit`, "n", GREY)];
  if (law) {
    const x = [law.complete, rows.at(-1).magnitude];
    traces.push({ name: "fit", x, y: x.map(law.expected), mode: "lines", line: { color: colourOf("current") } });
  }
  return draw(byId("frequency"), traces, {
    height: 350,
    xaxis: axis("Magnitude"),
    yaxis: axis("Events", { type: "log", dtick: 1, range: [-0.15, Math.log10(Math.max(rows[0]?.above ?? 0, 10)) + 0.2] }),
    showlegend: true,
    legend: { x: 0.99, y: 0.99, xanchor: "right" },
  });
}
