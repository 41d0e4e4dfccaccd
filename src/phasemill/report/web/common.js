// What every part of the page uses: the catalogue, text, files and the look of plots.

const byId = (id) => document.getElementById(id);
const readJson = (id) => JSON.parse(byId(id).textContent);

function unpack(base64, Kind) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Kind(bytes.buffer);
}

const unpackEach = (columns, Kind) =>
  Object.fromEntries(Object.entries(columns).map(([name, text]) => [name, unpack(text, Kind)]));

const catalogue = readJson("catalogue");

// Columns. An event is its number in them, and the largest event comes first.
const events = {
  id: catalogue.ids,
  time_us: unpack(catalogue.time_us, Float64Array),
  flag_set: unpack(catalogue.flag_set, Uint16Array),
  ...unpackEach(catalogue.measures, Float32Array),
  ...unpackEach(catalogue.counts, Uint16Array),
};
events.time_ms = events.time_us.map((us) => us / 1000);
const everyEvent = events.id.map((_, i) => i);
const flagsOf = (i) => catalogue.flag_sets[events.flag_set[i]];

const style = getComputedStyle(document.documentElement);
const colourOf = (name) => style.getPropertyValue(`--${name}`).trim();
const INK = colourOf("ink");
const GREY = colourOf("grey");

const count = (n) => n.toLocaleString("en");
const fixed = (value, decimals) => (Number.isFinite(value) ? value.toFixed(decimals) : "–");

// Plotly would read a code such as <b> as markup.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

// As the catalogue's tables write a time.
function isoTime(us) {
  const seconds = Math.floor(us / 1e6);
  const fraction = String(us - seconds * 1e6).padStart(6, "0");
  return `${new Date(1000 * seconds).toISOString().slice(0, 19)}.${fraction}Z`;
}

const clockTime = (i) => isoTime(events.time_us[i]).slice(0, 21).replace("T", " ");

// Children that are strings stay text.
function element(name, properties, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

function checkbox(checked, label, onChange) {
  return element("input", {
    type: "checkbox",
    checked,
    ariaLabel: label,
    onclick: (click) => click.stopPropagation(),
    onchange: (change) => onChange(change.target.checked),
  });
}

// As in the catalogue's tables, an apostrophe keeps a spreadsheet from running text as a formula.
const FORMULA = new RegExp(`^(?:${catalogue.formula})`, "s");

function saveCsv(name, rows) {
  const cell = (value) => {
    const text = FORMULA.test(value) ? `'${value}` : value;
    return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  const lines = rows.map((row) => `${row.map(cell).join(",")}\n`);
  const href = URL.createObjectURL(new Blob(lines, { type: "text/csv" }));
  element("a", { href, download: name }).click();
}

const finiteSorted = (values) => Float64Array.from(values).filter(Number.isFinite).sort();
const quantile = (sorted, share) => sorted[Math.round(share * (sorted.length - 1))];

// The range of the values, without those that lie far from all the rest.
function bulk(values) {
  const sorted = finiteSorted(values);
  if (sorted.length < 20) return [sorted[0], sorted.at(-1)];
  const [low, high] = [quantile(sorted, 0.1), quantile(sorted, 0.9)];
  const near = sorted.filter((value) => value >= 2 * low - high && value <= 2 * high - low);
  return [near[0], near.at(-1)];
}

function extent(values) {
  const sorted = finiteSorted(values);
  return [sorted[0], sorted.at(-1)];
}

// With a margin, and at least `least` long. A range of no values lies about zero.
function padded([low = 0, high = 0], least) {
  const half = Math.max(1.16 * (high - low), least) / 2;
  return [(low + high) / 2 - half, (low + high) / 2 + half];
}

const within = (value, [a, b]) => value >= Math.min(a, b) && value <= Math.max(a, b);

// 1, 2 or 5 times a power of ten, and at least `least`.
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((multiple) => multiple * power >= least);
}

const AXIS = {
  gridcolor: "#edf0f4",
  linecolor: "#aab4c0",
  mirror: true,
  showline: true,
  zeroline: false,
  automargin: true,
  title: { standoff: 6, font: { size: 12 } },
};
const TEMPLATE = {
  layout: {
    font: { family: "system-ui, sans-serif", size: 11, color: INK },
    margin: { l: 52, r: 12, t: 24, b: 42 },
    hovermode: "closest",
    hoverlabel: { bgcolor: "#fff" },
    showlegend: false,
    xaxis: AXIS,
    yaxis: AXIS,
  },
};
const axis = (text, more) => ({ title: { text }, ...more });

// The buttons are listed, because Plotly's own set has one that uploads the chart.
function draw(target, traces, layout, config) {
  return Plotly.react(target, traces, { template: TEMPLATE, ...layout }, {
    displaylogo: false,
    responsive: true,
    showTips: false,
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
    ...config,
  });
}
