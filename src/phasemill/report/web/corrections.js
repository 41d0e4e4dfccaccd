// The user's marks on events and picks, and the corrections table that holds them.

const CORRECTION_COLUMNS = ["action", "event_time", "station", "phase", "time", "network", "weight", "polarity"];
const given = readJson("given-corrections");

// A pick has one mark at most: setting it replaces dropping it. Of two rows the later holds.
const corrections = new Map();
const subjectOf = (row) => JSON.stringify([row.event_time, row.network ?? "", row.station ?? "", row.phase ?? ""]);
function append(row) {
  corrections.delete(subjectOf(row));
  corrections.set(subjectOf(row), row);
}
given.rows.forEach(append);

const isMarked = (row) => corrections.get(subjectOf(row))?.action === row.action;
let unsaved = false;

const dropEvent = (i) => ({ action: "drop_event", event_time: isoTime(events.time_us[i]) });
const dropPick = (i, { network, station, phase }) => ({ ...dropEvent(i), action: "drop_pick", network, station, phase });

function mark(row, on) {
  if (on) append(row);
  else corrections.delete(subjectOf(row));
  unsaved = corrections.size + given.rows.length > 0;
  drawMarks();
}

function saveCorrections() {
  const rows = [...corrections.values()].map((row) => CORRECTION_COLUMNS.map((name) => row[name] ?? ""));
  saveCsv(given.file ?? "corrections.csv", [CORRECTION_COLUMNS, ...rows]);
  unsaved = false;
}

function drawCorrections() {
  const rows = [...corrections.values()].reverse().map((row) => {
    const site = [row.network, row.station].filter(Boolean).join(".");
    const cells = [row.action, row.event_time, `${site} ${row.phase ?? ""}`];
    const undo = element("button", { onclick: () => mark(row, false) }, "Undo");
    return element("tr", { title: row.time ?? "" }, ...[...cells, undo].map((cell) => element("td", {}, cell)));
  });
  byId("corrections-table").tBodies[0].replaceChildren(...rows);
  byId("save-corrections").disabled = !rows.length && !given.rows.length;
  byId("corrections-note").textContent = given.file
    ? `The list starts from the rows of ${given.file}. Save it, put it in that file's place, and run again.`
    : "Drop events, drop picks or set them. Save the table, add “corrections: corrections.csv” to the config, and run again.";
}
