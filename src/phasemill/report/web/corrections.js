// The user's marks on events and picks, and the corrections table that holds them.

const CORRECTION_COLUMNS = ["action", "event_time", "station", "phase", "time", "network", "weight", "polarity"];
const ACTIONS = ["drop_event", "drop_pick", "set_pick"];

// A pick has one mark at most: setting it replaces dropping it.
const corrections = new Map();
const subjectOf = (row) => JSON.stringify([row.event_time, row.network ?? "", row.station ?? "", row.phase ?? ""]);
const isMarked = (row) => corrections.get(subjectOf(row))?.action === row.action;
let unsaved = false;

const dropEvent = (i) => ({ action: "drop_event", event_time: isoTime(events.time_us[i]) });
const dropPick = (i, { network, station, phase }) => ({ ...dropEvent(i), action: "drop_pick", network, station, phase });

function mark(row, on) {
  if (on) corrections.set(subjectOf(row), row);
  else corrections.delete(subjectOf(row));
  unsaved = corrections.size > 0;
  drawMarks();
}

function saveCorrections() {
  const rows = [...corrections.values()].map((row) => CORRECTION_COLUMNS.map((name) => row[name] ?? ""));
  saveCsv(catalogue.corrections ?? "corrections.csv", [CORRECTION_COLUMNS, ...rows]);
  unsaved = false;
}

function parseCsv(text) {
  const rows = [[]];
  for (const [, quoted, bare, end] of text.matchAll(/(?:"((?:[^"]|"")*)"|([^,\r\n]*))(,|\r\n?|\n|$)/g)) {
    const cell = quoted?.replaceAll('""', '"') ?? bare.trim();
    rows.at(-1).push(cell.startsWith("'") && FORMULA.test(cell.slice(1)) ? cell.slice(1) : cell);
    if (end !== ",") rows.push([]);
  }
  return rows.filter((row) => row.some(Boolean));
}

// Takes a table whole or not at all. Marks made on this page come after its rows, and win.
function addCorrections(name, text) {
  const [header = [], ...lines] = parseCsv(text);
  const rows = lines.map((cells) => Object.fromEntries(header.map((column, k) => [column, cells[k] ?? ""])));
  const understood =
    header.includes("action") &&
    header.every((column) => CORRECTION_COLUMNS.includes(column)) &&
    lines.every((cells) => cells.length <= header.length) &&
    rows.every((row) => ACTIONS.includes(row.action) && row.event_time);
  if (!understood) {
    byId("corrections-note").textContent =
      `${name} was not added. This page reads only tables like those it saves: with commas, and ` +
      `the columns ${CORRECTION_COLUMNS.join(", ")}. Save under another name, and copy the rows across.`;
    return;
  }
  const own = [...corrections.values()];
  corrections.clear();
  for (const row of [...rows, ...own]) corrections.set(subjectOf(row), row);
  drawMarks();
}

function drawCorrections() {
  const rows = [...corrections.values()].map((row) => {
    const site = [row.network, row.station].filter(Boolean).join(".");
    const cells = [row.action, row.event_time, `${site} ${row.phase ?? ""}`];
    const undo = element("button", { onclick: () => mark(row, false) }, "Undo");
    return element("tr", { title: row.time ?? "" }, ...[...cells, undo].map((cell) => element("td", {}, cell)));
  });
  byId("corrections-table").tBodies[0].replaceChildren(...rows);
  byId("save-corrections").disabled = !rows.length;
  byId("corrections-note").textContent = catalogue.corrections
    ? `This study already uses ${catalogue.corrections}. Add that table before you save over it, or its rows are lost. Then run again.`
    : "Drop events, drop picks or set them. Save the table, add “corrections: corrections.csv” to the config, and run again.";
}
