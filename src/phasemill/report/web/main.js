// Draws the page, and joins its controls to the selection.

const hasMap = anyLocated || stations.length > 0;
const hasEvents = everyEvent.length > 0;

function drawPlots() {
  return Promise.all([
    hasMap && drawMap(),
    ...(anyLocated ? drawSections() : []),
    ...(hasEvents ? drawHistory() : []),
  ]);
}

function update() {
  select();
  sortTable();
  drawTable();
  const by = [state.zoomed && "zoom", state.outline && "lasso", state.period && "period"].filter(Boolean);
  byId("selected").textContent =
    `${count(state.selected.length)} of ${count(everyEvent.length)} events selected` +
    (by.length ? ` (${by.join(", ")})` : "");
  return Promise.all([drawPlots(), hasEvents && drawFrequency()]);
}

function change(parts) {
  Object.assign(state, parts);
  update();
}

function drawMarks() {
  drawTable();
  drawCorrections();
  return drawEvent();
}

function showEvent(i) {
  if (i === undefined) return;
  state.current = i;
  const place = listing.rows.indexOf(i);
  if (place >= 0) listing.page = Math.floor(place / PAGE_ROWS);
  drawMarks();
  drawPlots();
  // In a narrow window the event stands below the plots, not beside them.
  if (getComputedStyle(byId("event")).position !== "sticky") byId("event").scrollIntoView();
}

const stepEvent = (step) => showEvent(listing.rows[listing.rows.indexOf(state.current) + step]);
const movedAxis = (changes) => Object.keys(changes).some((key) => key.includes("axis.range"));
const utcMs = (text) => {
  const [day, clock = "00"] = text.split(" ");
  return Date.parse(`${day}T${clock.length > 2 ? clock : `${clock}:00`}Z`);
};

function listenToPlots() {
  for (const id of ["map", "section-along", "section-across", "timeline"]) {
    byId(id).on?.("plotly_click", ({ points }) => showEvent(points[0].customdata));
  }
  const map = byId("map");
  map.on?.("plotly_relayout", (changes) => {
    const [x, y] = [map.layout.xaxis.range, map.layout.yaxis.range];
    if (movedAxis(changes)) change({ view: { ...state.view, x: [...x], y: [...y] }, zoomed: true });
  });
  map.on?.("plotly_selected", (lasso) => lasso?.lassoPoints && change({ outline: lasso.lassoPoints }));
  map.on?.("plotly_doubleclick", () => byId("show-events").click());
  for (const plot of [byId("timeline"), byId("rate")]) {
    plot.on?.("plotly_relayout", (changes) => {
      if (movedAxis(changes)) change({ period: plot.layout.xaxis.range.map(utcMs) });
    });
    plot.on?.("plotly_doubleclick", () => change({ period: null }));
  }
}

function listenToControls() {
  let typing;
  byId("filters").oninput = () => {
    clearTimeout(typing);
    typing = setTimeout(update, 200);
  };
  byId("filters").onsubmit = (submit) => submit.preventDefault();
  for (const id of ["colour", "ellipses", "strike"]) byId(id).onchange = drawPlots;
  for (const id of ["gain", "set-phase"]) byId(id).onchange = drawEvent;
  const buttons = {
    clear: () => {
      byId("filters").reset();
      change({ view: eventView(), zoomed: false, outline: null, period: null });
    },
    "show-events": () => change({ view: eventView(), zoomed: false, outline: null }),
    "show-all": () => change({ view: wholeView(), zoomed: false, outline: null }),
    "save-selection": saveSelection,
    "previous-page": () => turnPage(-1),
    "next-page": () => turnPage(1),
    "previous-event": () => stepEvent(-1),
    "next-event": () => stepEvent(1),
    "drop-event": (click) => mark(dropEvent(state.current), click.target.checked),
    "save-corrections": saveCorrections,
    record: setPick,
  };
  for (const [id, action] of Object.entries(buttons)) byId(id).onclick = action;
  window.onbeforeunload = (leaving) => (unsaved ? leaving.preventDefault() : undefined);
}

function tableNote() {
  const megabytes = (recordSections.room_bytes / 1e6).toFixed(1);
  const leftOut = catalogue.total - everyEvent.length;
  return (
    `Click a heading to sort. ∿ marks the ${count(waveforms.size)} events whose waveforms are in this page. ` +
    `It has room for ${megabytes} MB of them, and takes the largest and the most doubtful events first.` +
    (leftOut ? ` The ${count(leftOut)} smallest events are only in events.csv.` : "")
  );
}

async function start() {
  byId("flag").append(...FLAG_CHOICES.map(([name]) => element("option", {}, name)));
  byId("ellipses").checked = everyEvent.length <= DOTS_OVER_CELLS;
  byId("table-note").textContent = tableNote();
  byId("no-events").hidden = hasEvents;
  for (const id of ["filters", "history", "listing", "event"]) byId(id).hidden = !hasEvents;
  byId("history").classList.toggle("pair", MAGNITUDES[0] !== undefined);
  byId("sections").hidden = !anyLocated;
  if (!hasMap) byId("map-note").textContent = "There is no map, because no station has coordinates.";
  state.view = eventView();
  state.current = everyEvent[0];
  byId("strike").value = longAxisDeg();
  await Promise.all([update(), hasEvents && drawMarks()]);
  listenToPlots();
  listenToControls();
  for (const plot of document.querySelectorAll(".plot")) {
    const { traces, layout } = JSON.parse(plot.firstElementChild.textContent);
    await new Promise((resume) => setTimeout(resume)); // the map stays responsive meanwhile
    await draw(plot, traces, layout);
  }
  document.body.classList.add("drawn");
}

start();
