// Which events are selected, and how they look in any plot.

const KM_PER_DEGREE = 111.19;
const RADIAN = Math.PI / 180;

const state = {
  view: null, // the map's ranges, as {x, y}
  zoomed: false, // whether the user chose the view, which then selects
  outline: null, // of a lasso on the map, as {x, y}
  period: null,
  selected: everyEvent,
  current: undefined, // the event whose record section is shown
};

// Longitudes lie within 180° of their mean, so that no network is torn at the 180th meridian.
const unwrap = (() => {
  const all = finiteSorted([...catalogue.stations.map((s) => s.longitude), ...events.longitude]);
  const sum = (f) => all.reduce((total, degrees) => total + f(degrees * RADIAN), 0);
  const middle = Math.atan2(sum(Math.sin), sum(Math.cos)) / RADIAN;
  return (degrees) => degrees - 360 * Math.round((degrees - middle) / 360);
})();
events.x = Float64Array.from(events.longitude, unwrap);
events.y = events.latitude;

const inView = (i) => within(events.x[i], state.view.x) && within(events.y[i], state.view.y);

function inOutline(i) {
  const { x, y } = state.outline;
  let inside = false;
  for (let a = 0, b = x.length - 1; a < x.length; b = a++) {
    const share = (events.y[i] - y[a]) / (y[b] - y[a]);
    const crosses = y[a] > events.y[i] !== y[b] > events.y[i];
    if (crosses && events.x[i] < x[a] + share * (x[b] - x[a])) inside = !inside;
  }
  return inside;
}

// The menu of flags, as pairs of a name and a test of an event's flags.
const FLAG_CHOICES = [
  ["any", () => true],
  ["flagged", (flags) => flags.length > 0],
  ["not flagged", (flags) => flags.length === 0],
  ...[...new Set(catalogue.flag_sets.flat())].sort().flatMap((flag) => [
    [flag, (flags) => flags.includes(flag)],
    [`not ${flag}`, (flags) => !flags.includes(flag)],
  ]),
];

function select() {
  const tests = [];
  for (const [name, column] of [["magnitude", events.magnitude], ["error", events.horizontal_error_km]]) {
    // Rounded like the columns, so that a limit of 2.3 keeps an event of 2.3.
    const [low, high] = ["min", "max"].map((end) => Math.fround(byId(`${end}-${name}`).valueAsNumber));
    if (!Number.isNaN(low)) tests.push((i) => column[i] >= low);
    if (!Number.isNaN(high)) tests.push((i) => column[i] <= high);
  }
  const passes = catalogue.flag_sets.map(FLAG_CHOICES[byId("flag").selectedIndex][1]);
  tests.push((i) => passes[events.flag_set[i]]);
  if (state.zoomed) tests.push(inView);
  if (state.outline) tests.push(inOutline);
  if (state.period) tests.push((i) => within(events.time_ms[i], state.period));
  const words = byId("search").value.trim();
  if (words) tests.push((i) => events.id[i].includes(words) || clockTime(i).includes(words));
  state.selected = everyEvent.filter((i) => tests.every((test) => test(i)));
}

// Beyond MOST_DOTS events, small cells show them all and only the largest get a circle.
const MOST_DOTS = 1500;
const DOTS_OVER_CELLS = 200;
const CELL_PX = 3;
const circled = (shown) => (shown.length > MOST_DOTS ? shown.slice(0, DOTS_OVER_CELLS) : shown);

const MAGNITUDES = extent(events.magnitude);
const COLOUR_BY = {
  depth: { column: events.depth_km, range: padded(bulk(events.depth_km), 0.1) },
  time: { column: events.time_ms, range: padded(extent(events.time_ms), 1000) },
};

function diameter(magnitude) {
  const [low, high] = MAGNITUDES;
  const share = Math.max(magnitude - low, 0) / Math.max(high - low, 2);
  if (low === undefined) return 9;
  return Number.isNaN(share) ? 5 : 5 + 17 * share ** 1.5;
}

function colourAxis(showscale) {
  const by = byId("colour").value;
  const [cmin, cmax] = COLOUR_BY[by].range;
  const colorbar = { thickness: 12, len: 0.6, y: 1, yanchor: "top", outlinewidth: 0 };
  colorbar.title = { text: by === "depth" ? "Depth (km)" : "Time (UTC)" };
  if (by === "time") {
    colorbar.tickvals = [0.07, 0.5, 0.93].map((share) => cmin + share * (cmax - cmin));
    colorbar.ticktext = colorbar.tickvals.map((ms) =>
      new Date(ms).toISOString().slice(0, 16).replace("T", "<br>"),
    );
  }
  return { cmin, cmax, colorbar, showscale, colorscale: "Viridis", reversescale: by === "depth" };
}

function hoverText(i) {
  const size = `M ${fixed(events.magnitude[i], 1)}, ${fixed(events.depth_km[i], 1)} km deep`;
  return [events.id[i], clockTime(i), size, ...flagsOf(i)].map(plain).join("<br>");
}

// Each cell has its events' mean colour, under a white veil that thins as their number grows.
// It is grey if none of them has a value to colour by.
function cells(target, shown, x, y, ranges) {
  const { column } = COLOUR_BY[byId("colour").value];
  const [nx, ny] = [target.clientWidth, target.clientHeight].map((px) => Math.ceil(px / CELL_PX));
  const [dx, dy] = [(ranges.x[1] - ranges.x[0]) / nx, (ranges.y[1] - ranges.y[0]) / ny];
  const grid = Array.from({ length: ny }, () => new Array(nx).fill(null));
  for (const i of shown) {
    const [across, up] = [Math.floor((x(i) - ranges.x[0]) / dx), Math.floor((y(i) - ranges.y[0]) / dy)];
    if (grid[up]?.[across] === undefined) continue;
    const cell = (grid[up][across] ??= { n: 0, known: 0, sum: 0 });
    cell.n += 1;
    if (Number.isNaN(column[i])) continue;
    cell.known += 1;
    cell.sum += column[i];
  }
  const layer = (value, look) => ({
    type: "heatmap", x0: ranges.x[0] + dx / 2, dx, y0: ranges.y[0] + dy / 2, dy, hoverinfo: "skip",
    z: grid.map((row) => row.map((cell) => cell && value(cell))),
    ...look,
  });
  const own = (low, high) => ({ colorscale: [[0, low], [1, high]], showscale: false });
  const anyGrey = grid.some((row) => row.some((cell) => cell?.known === 0));
  return [
    ...(anyGrey ? [layer(() => 1, own(INK, INK))] : []),
    layer(({ known, sum }) => (known ? sum / known : null), { name: "cells", coloraxis: "coloraxis" }),
    layer(({ n }) => Math.log(n), own("rgba(255,255,255,0.6)", "rgba(255,255,255,0)")),
  ];
}

// The traces that show events at x(i), y(i), and a ring about the current one.
function eventTraces(target, candidates, x, y, ranges, scale = 1) {
  const shown = candidates.filter((i) => Number.isFinite(x(i) + y(i)));
  const dots = circled(shown);
  const ringed = shown.includes(state.current) ? [state.current] : [];
  const size = (i) => Math.max(scale * diameter(events.magnitude[i]), 4);
  const { column } = COLOUR_BY[byId("colour").value];
  const common = { mode: "markers", showlegend: false };
  return [
    ...(dots.length < shown.length ? cells(target, shown, x, y, ranges) : []),
    {
      ...common,
      name: "events",
      x: dots.map(x),
      y: dots.map(y),
      customdata: dots,
      text: dots.map(hoverText),
      hoverinfo: "text",
      marker: {
        size: dots.map(size),
        symbol: dots.map((i) => (Number.isNaN(events.magnitude[i]) ? "diamond" : "circle")),
        color: dots.map((i) => (Number.isNaN(column[i]) ? GREY : column[i])),
        coloraxis: "coloraxis",
        opacity: 0.85,
        line: { color: INK, width: 0.5 },
      },
    },
    {
      ...common,
      x: ringed.map(x),
      y: ringed.map(y),
      hoverinfo: "skip",
      marker: {
        size: ringed.map((i) => size(i) + 7),
        symbol: "circle-open",
        color: colourOf("current"),
        line: { width: 2 },
      },
    },
  ];
}
