// The table of the selected events, a page at a time.

const PAGE_ROWS = 15;
const numberColumn = (title, hint, values, decimals) => ({
  title, hint, className: "n", key: (i) => values[i], text: (i) => fixed(values[i], decimals),
});
const flagSetNames = catalogue.flag_sets.map((flags) => flags.join(" "));
const flagSetOrder = flagSetNames.toSorted();
const flagSetRanks = flagSetNames.map((name) => flagSetOrder.indexOf(name));
const COLUMNS = [
  { title: "Time (UTC)", key: (i) => events.time_us[i], text: clockTime, className: "time" },
  numberColumn("M", "Magnitude", events.magnitude, 2),
  numberColumn("Depth", "km below sea level", events.depth_km, 1),
  numberColumn("Error", "Horizontal error (km)", events.horizontal_error_km, 2),
  numberColumn("± Depth", "Depth error (km)", events.depth_error_km, 2),
  numberColumn("RMS", "RMS residual (s)", events.rms_s, 3),
  numberColumn("Gap", "Largest azimuthal gap (°)", events.gap_deg, 0),
  numberColumn("P", "P picks", events.n_p, 0),
  numberColumn("S", "S picks", events.n_s, 0),
  { title: "Flags", key: (i) => flagSetRanks[events.flag_set[i]], text: (i) => flagSetNames[events.flag_set[i]], className: "flags" },
  { title: "∿", hint: "Whether this page holds its waveforms", key: (i) => +hasWaveforms(i), text: (i) => (hasWaveforms(i) ? "∿" : "") },
];

const listing = { column: COLUMNS[0], falling: false, page: 0, rows: [] };

// Events without a value come last in either direction.
function sortTable() {
  const sign = listing.falling ? -1 : 1;
  const keys = new Float64Array(everyEvent.length);
  for (const i of state.selected) keys[i] = sign * listing.column.key(i);
  const [known, unknown] = [false, true].map((nan) => state.selected.filter((i) => Number.isNaN(keys[i]) === nan));
  listing.rows = known.sort((a, b) => keys[a] - keys[b]).concat(unknown);
  listing.page = 0;
}

function heading(column) {
  const onclick = () => {
    listing.falling = listing.column === column ? !listing.falling : column !== COLUMNS[0];
    listing.column = column;
    sortTable();
    drawTable();
  };
  const order = listing.falling ? "descending" : "ascending";
  const properties = { className: column.className ?? "", ariaSort: listing.column === column ? order : null };
  return element("th", properties, element("button", { onclick, title: column.hint ?? "" }, column.title));
}

function eventRow(i) {
  const cells = COLUMNS.map((column) => element("td", { className: column.className ?? "" }, column.text(i)));
  const drop = checkbox(isMarked(dropEvent(i)), "Drop this event", (on) => mark(dropEvent(i), on));
  const properties = { title: events.id[i], className: i === state.current ? "current" : "", onclick: () => showEvent(i) };
  return element("tr", properties, ...cells, element("td", {}, drop));
}

function drawTable() {
  const pages = Math.max(Math.ceil(listing.rows.length / PAGE_ROWS), 1);
  const first = listing.page * PAGE_ROWS;
  const table = byId("event-table");
  table.tHead.rows[0].replaceChildren(...COLUMNS.map(heading), element("th", {}, "Drop"));
  table.tBodies[0].replaceChildren(...listing.rows.slice(first, first + PAGE_ROWS).map(eventRow));
  byId("page").textContent = `page ${count(listing.page + 1)} of ${count(pages)}`;
  byId("previous-page").disabled = listing.page === 0;
  byId("next-page").disabled = listing.page === pages - 1;
}

function turnPage(step) {
  listing.page += step;
  drawTable();
}

function saveSelection() {
  const rows = listing.rows.map((i) => [events.id[i], isoTime(events.time_us[i])]);
  saveCsv("selection.csv", [["event_id", "time"], ...rows]);
}
