// The map of epicentres and stations, and two depth sections through what it shows.

const MAP_MARGIN = { l: 62, r: 112, t: 24, b: 42 };
const MOST_LABELS = 40;

const stations = catalogue.stations.map((s) => ({ ...s, x: unwrap(s.longitude), y: s.latitude }));
const anyLocated = events.y.some(Number.isFinite);

// The length of a degree of longitude against one of latitude.
const shrinkAt = (latitude) => Math.max(Math.cos(latitude * RADIAN), 0.02);
const middleOf = ([a, b]) => (a + b) / 2;

// A view that holds these ranges, with the same scale on the ground both ways.
function viewOf(x, y) {
  const width = byId("map").clientWidth - MAP_MARGIN.l - MAP_MARGIN.r;
  const aspect = width / (byId("map").clientHeight - MAP_MARGIN.t - MAP_MARGIN.b);
  const shrink = shrinkAt(middleOf(y));
  const errorKm = quantile(finiteSorted(events.horizontal_error_km), 0.5) ?? 1;
  const least = Math.max(8 * errorKm, 0.05) / KM_PER_DEGREE;
  const height = Math.max(1.16 * (y[1] - y[0]), (1.16 * (x[1] - x[0]) * shrink) / aspect, least);
  return { x: padded(x, (height * aspect) / shrink), y: padded(y, height), shrink };
}

const wholeView = () =>
  viewOf(...["x", "y"].map((name) => extent([...stations.map((s) => s[name]), ...events[name]])));
const eventView = () => (anyLocated ? viewOf(bulk(events.x), bulk(events.y)) : wholeView());

// Kilometres from the middle of the view, in the direction of an azimuth.
function along(azimuthDeg) {
  const [x, y] = [middleOf(state.view.x), middleOf(state.view.y)];
  const east = KM_PER_DEGREE * shrinkAt(y) * Math.sin(azimuthDeg * RADIAN);
  const north = KM_PER_DEGREE * Math.cos(azimuthDeg * RADIAN);
  return (i) => (events.x[i] - x) * east + (events.y[i] - y) * north;
}

// The azimuth in which the epicentres in view spread most.
function longAxisDeg() {
  const shown = everyEvent.filter(inView);
  const [east, north] = [90, 0].map((azimuth) => {
    const km = shown.map(along(azimuth));
    const mean = km.reduce((sum, value) => sum + value, 0) / km.length;
    return km.map((value) => value - mean);
  });
  const dot = (a, b) => a.reduce((sum, value, k) => sum + value * b[k], 0);
  const angle = Math.atan2(2 * dot(east, north), dot(north, north) - dot(east, east)) / 2;
  return (5 * Math.round(angle / RADIAN / 5) + 180) % 180;
}

function sectionLines() {
  const azimuth = byId("strike").valueAsNumber || 0;
  return [["A", azimuth, "section-along"], ["B", azimuth + 90, "section-across"]];
}

// A circle where the catalogue gives only the long half-axis.
function ellipses(shown, line) {
  const [x, y] = [[], []];
  for (const i of shown) {
    const long = events.horizontal_error_km[i] / KM_PER_DEGREE;
    const known = Number.isFinite(events.horizontal_error_minor_km[i] + events.horizontal_error_azimuth_deg[i]);
    const short = known ? events.horizontal_error_minor_km[i] / KM_PER_DEGREE : long;
    const azimuth = known ? events.horizontal_error_azimuth_deg[i] * RADIAN : 0;
    for (let degrees = 0; degrees <= 360; degrees += 10) {
      const [a, b] = [long * Math.cos(degrees * RADIAN), short * Math.sin(degrees * RADIAN)];
      x.push(events.x[i] + (a * Math.sin(azimuth) + b * Math.cos(azimuth)) / shrinkAt(events.y[i]));
      y.push(events.y[i] + a * Math.cos(azimuth) - b * Math.sin(azimuth));
    }
    x.push(null);
    y.push(null);
  }
  return { name: "ellipses", x, y, line, mode: "lines", hoverinfo: "skip", showlegend: false };
}

function sizeKey() {
  const entry = (name, size, symbol) => ({
    name, x: [null], y: [null], mode: "markers",
    marker: { size, symbol, color: "#fff", line: { color: INK, width: 1 } },
  });
  const [low, high] = MAGNITUDES;
  const step = roundStep(Math.max((high - low) / 5, 0.5) || 1);
  const entries = [];
  for (let m = step * Math.round(low / step); m <= high + step / 2; m += step) {
    entries.push(entry(`M ${m}`, diameter(m), "circle"));
  }
  if (events.magnitude.some(Number.isNaN)) entries.push(entry("no M", diameter(NaN), "diamond"));
  return entries;
}

// The scale bar, and the lines of the sections with a letter at each end.
function mapFurniture() {
  const { x, y, shrink } = state.view;
  const [width, height] = [x[1] - x[0], y[1] - y[0]];
  const km = roundStep((height * KM_PER_DEGREE) / 10);
  const [left, level] = [x[0] + 0.03 * width, y[0] + 0.03 * height];
  const right = left + km / KM_PER_DEGREE / shrinkAt(middleOf(y));
  const label = (x, y, text) => ({ x, y, text, showarrow: false, yshift: 8 });
  const shapes = [{ type: "line", x0: left, x1: right, y0: level, y1: level, line: { color: INK } }];
  const annotations = [label((left + right) / 2, level, `${+km.toPrecision(3)} km`)];
  const reach = 0.45 * Math.min(height, width * shrink);
  for (const [letter, azimuth] of anyLocated ? sectionLines() : []) {
    const [dx, dy] = [(reach * Math.sin(azimuth * RADIAN)) / shrink, reach * Math.cos(azimuth * RADIAN)];
    const [x0, x1, y0, y1] = [middleOf(x) - dx, middleOf(x) + dx, middleOf(y) - dy, middleOf(y) + dy];
    shapes.push({ type: "line", x0, x1, y0, y1, layer: "below", line: { color: GREY, width: 1, dash: "dot" } });
    annotations.push(label(x0, y0, letter), label(x1, y1, `${letter}′`));
  }
  return { shapes, annotations };
}

function longitudeTicks() {
  const [west, east] = state.view.x;
  const step = roundStep((east - west) / 8);
  const tickvals = [];
  for (let k = Math.ceil(west / step); k * step <= east; k++) tickvals.push(k * step);
  const ticktext = tickvals.map((at) => `${+(at - 360 * Math.round(at / 360 - 1e-9)).toFixed(6)}`.replace("-", "−"));
  return { tickvals, ticktext };
}

function mapNote(shown) {
  const unlocated = state.selected.filter((i) => Number.isNaN(events.y[i])).length;
  const outside = state.selected.length - shown.length - unlocated;
  return [
    "Zoom or draw a lasso to select events, and click one to see its records.",
    shown.length > MOST_DOTS && `Cells show all ${count(shown.length)} events, and circles the ${DOTS_OVER_CELLS} largest.`,
    outside && `Outside this view and the sections: ${count(outside)}.`,
    unlocated && `Not located: ${count(unlocated)}.`,
  ].filter(Boolean).join(" ");
}

function drawMap() {
  const target = byId("map");
  const shown = state.selected.filter(inView);
  const labelled = stations.filter((s) => within(s.x, state.view.x) && within(s.y, state.view.y));
  const traces = [
    ellipses(byId("ellipses").checked ? circled(shown) : [], { color: "rgba(86,99,115,0.35)", width: 0.8 }),
    ellipses(shown.filter((i) => i === state.current), { color: colourOf("current"), width: 1.2 }),
    {
      name: "station",
      x: stations.map((s) => s.x),
      y: stations.map((s) => s.y),
      text: stations.map((s) => plain(s.code)),
      hovertext: stations.map((s) => plain(s.name)),
      hoverinfo: "text",
      mode: labelled.length > MOST_LABELS ? "markers" : "markers+text",
      textposition: "top center",
      textfont: { size: 9 },
      marker: { symbol: "triangle-up", size: 10, color: INK },
    },
    ...eventTraces(target, shown, (i) => events.x[i], (i) => events.y[i], state.view),
    ...sizeKey(),
  ];
  if (state.outline) {
    const [x, y] = [state.outline.x, state.outline.y].map((values) => [...values, values[0]]);
    traces.push({ x, y, mode: "lines", line: { color: INK, width: 1, dash: "dash" }, hoverinfo: "skip", showlegend: false });
  }
  byId("map-note").textContent = mapNote(shown);
  return draw(target, traces, {
    margin: { ...MAP_MARGIN, autoexpand: false },
    dragmode: target.layout?.dragmode ?? "zoom",
    xaxis: axis("Longitude", { range: [...state.view.x], ...longitudeTicks() }),
    yaxis: axis("Latitude", { range: [...state.view.y], scaleanchor: "x", scaleratio: 1 / state.view.shrink }),
    coloraxis: colourAxis(true),
    showlegend: true,
    legend: { y: 0, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
    ...mapFurniture(),
  }, {
    scrollZoom: true,
    doubleClick: false,
    modeBarButtons: [["zoom2d", "pan2d", "lasso2d", "zoomIn2d", "zoomOut2d", "toImage"]],
    displayModeBar: true,
  });
}

function drawSections() {
  const shown = state.selected.filter(inView);
  const depth = (i) => events.depth_km[i];
  const y = padded(extent(shown.map(depth)), 0.5).reverse();
  const lines = sectionLines();
  // Both have one scale, so that a fault looks long in one and thin in the other.
  const extents = lines.map(([, azimuth]) => padded(extent(shown.map(along(azimuth))), 0.5));
  const lengthKm = Math.max(...extents.map(([a, b]) => b - a));
  return lines.map(([letter, azimuth, id], k) => {
    const x = padded([middleOf(extents[k]), middleOf(extents[k])], lengthKm);
    return draw(byId(id), eventTraces(byId(id), shown, along(azimuth), depth, { x, y }, 0.7), {
      xaxis: axis(`${letter} to ${letter}′ (km)`, { range: x }),
      yaxis: axis("Depth (km)", { range: [...y] }),
      coloraxis: colourAxis(false),
    });
  });
}
