// One event: its facts, its record section and its picks.

const ROW_PX = 44;
const GAP = -128;
const recordSections = readJson("record-sections");
const waveforms = new Map(recordSections.events);
const hasWaveforms = (i) => waveforms.has(events.id[i]);

const pickLists = readJson("pick-lists");
const pickTimes = unpack(pickLists.time_us, Float64Array);
const pickMeasures = Object.entries(unpackEach(pickLists.measures, Float32Array));
const pickTexts = Object.fromEntries(
  Object.entries(pickLists.texts).map(([name, { codes, words }]) => [
    name,
    Array.from(unpack(codes, Uint16Array), (code) => words[code]),
  ]),
);

// With `time_s` counted from the origin.
function picksOf(i) {
  const columns = [...pickMeasures, ...Object.entries(pickTexts)];
  const picks = [];
  pickTexts.event_id.forEach((id, k) => {
    if (id !== events.id[i]) return;
    const time_s = (pickTimes[k] - events.time_us[i]) / 1e6;
    picks.push({ time_s, ...Object.fromEntries(columns.map(([name, values]) => [name, values[k]])) });
  });
  return picks.sort((a, b) => a.distance_km - b.distance_km || a.time_s - b.time_s);
}

const sameSite = (a, b) => a.network === b.network && a.station === b.station;
const pickName = (pick) => `${pick.phase}${pick.weight}${pick.polarity}`;
const pickRemark = (pick) => (pick.rejected ? `rejected: ${pick.rejected}` : pick.picker === "manual" ? "manual" : "");

function eventFacts(i) {
  const e = Object.fromEntries(Object.entries(events).map(([name, values]) => [name, values[i]]));
  const place = Number.isNaN(e.latitude)
    ? "No hypocentre."
    : `${fixed(e.latitude, 4)}, ${fixed(e.longitude, 4)} ± ${fixed(e.horizontal_error_km, 2)} km, ` +
      `${fixed(e.depth_km, 1)} ± ${fixed(e.depth_error_km, 1)} km deep. ` +
      `RMS ${fixed(e.rms_s, 3)} s, gap ${fixed(e.gap_deg, 0)}°.`;
  const size = Number.isNaN(e.magnitude) ? "" : `, M ${e.magnitude.toFixed(2)}`;
  const flags = flagsOf(i).map((flag) =>
    element("div", {}, element("span", { className: "flag" }, flag), catalogue.flag_meanings[flag] ?? ""),
  );
  return [`${clockTime(i)} UTC${size}. ${place}`, ...flags];
}

// A byte holds the signed square root of a sample.
function wiggles(row, k) {
  const gain = +byId("gain").value;
  return row.traces.map((text, component) => ({
    name: "wiggle",
    x0: row.start_s,
    dx: row.step_s,
    y: Array.from(unpack(text, Int8Array), (level) => {
      const height = Math.sign(level) * Math.min(gain * (level / 127) ** 2, 1) * recordSections.clip;
      return level === GAP ? null : k + (component ? 0.2 : -0.2) - 0.26 * height;
    }),
    mode: "lines",
    line: { color: component ? GREY : INK, width: 0.8 },
    hoverinfo: "skip",
  }));
}

// The pick's interval, its predicted time and the pick itself; and any that the user has set.
function pickMarks(i, picks, row, k) {
  const traces = [];
  const upright = (name, time, line, text) => ({
    name, x: [time, time, time], y: [k - 0.45, k, k + 0.45], mode: "lines", line, text, hoverinfo: text ? "text" : "skip",
  });
  for (const pick of picks.filter((pick) => sameSite(pick, row))) {
    const marked = corrections.has(subjectOf(dropPick(i, pick)));
    const color = colourOf(pick.rejected || marked ? "rejected" : pick.phase);
    const [early, late] = [pick.time_s - pick.before_s, pick.time_s + pick.after_s];
    const text = plain(`${pickName(pick)}, residual ${fixed(pick.residual_s, 2)} s ${pickRemark(pick)}`);
    traces.push(
      {
        x: [early, late, late, early], y: [k - 0.45, k - 0.45, k + 0.45, k + 0.45],
        mode: "none", fill: "toself", fillcolor: `${color}33`, hoverinfo: "skip",
      },
      upright("predicted", pick.time_s - pick.residual_s, { color: colourOf("predicted"), width: 1.5, dash: "2px,2px" }),
      upright("pick", pick.time_s, { color, width: 1.8 }, text),
    );
  }
  for (const phase of "PS") {
    const set = corrections.get(subjectOf(dropPick(i, { ...row, phase })));
    if (set?.action !== "set_pick") continue;
    const time = (Date.parse(set.time) - events.time_ms[i]) / 1000;
    traces.push(upright("set", time, { color: colourOf(phase), width: 3.5 }, `${phase}, set here`));
  }
  return traces;
}

function recordNote(i, rows, picks) {
  if (!rows) return [`This page holds no waveforms of this event. To draw them: phasemill plot ${events.id[i]}`];
  const key = (className, words) => element("span", { className: "key" }, element("i", { className }), words);
  const more = picks.some((pick) => !rows.some((row) => sameSite(pick, row)));
  return [
    key("Z", "vertical"), key("muted", "horizontal"), key("P", "P"), key("S", "S"),
    key("rejected", "rejected"), key("predicted", "predicted"),
    `${recordSections.band_hz.join("–")} Hz. Drag to zoom.`,
    more ? " These are the nearest stations and the two that fit worst; others have picks too." : "",
  ];
}

function drawRecord(i, picks) {
  const rows = waveforms.get(events.id[i]);
  byId("record").hidden = byId("record-controls").hidden = !rows;
  byId("record-note").replaceChildren(...recordNote(i, rows, picks));
  if (!rows) return;
  const traces = [...rows.flatMap(wiggles), ...rows.flatMap((row, k) => pickMarks(i, picks, row, k))];
  const ends = traces.filter((trace) => trace.dx).flatMap((t) => [t.x0, t.x0 + t.dx * t.y.length]);
  return draw(byId("record"), traces, {
    height: 70 + Math.min(ROW_PX, Math.max(560 / rows.length, 26)) * rows.length,
    uirevision: `event ${i}`, // the zoom outlasts a mark, but not the event
    xaxis: axis("Seconds after the origin", { range: extent(ends) }),
    yaxis: {
      range: [rows.length - 0.45, -0.55],
      tickvals: rows.map((_, k) => k),
      ticktext: rows.map((row) => plain(row.label).replace("  ", "<br>")),
      tickfont: { size: 10 },
      showgrid: false,
    },
  }, { doubleClick: byId("set-phase").value ? false : "reset" });
}

// Sets a pick where the record section was clicked.
function setPick(click) {
  const phase = byId("set-phase").value;
  if (!phase || !click.target.matches(".nsewdrag")) return;
  const frame = click.target.getBoundingClientRect();
  const { xaxis, yaxis } = byId("record").layout;
  const at = ([a, b], share) => a + share * (b - a);
  const i = state.current;
  const row = waveforms.get(events.id[i])[Math.round(at(yaxis.range, (frame.bottom - click.clientY) / frame.height))];
  if (!row) return;
  const time = isoTime(events.time_us[i] + Math.round(1e6 * at(xaxis.range, (click.clientX - frame.left) / frame.width)));
  const grade = { weight: byId("set-weight").value, polarity: phase === "P" ? byId("set-polarity").value : "" };
  mark({ ...dropPick(i, { ...row, phase }), action: "set_pick", time, ...grade }, true);
}

function pickRow(i, pick) {
  const drop = checkbox(isMarked(dropPick(i, pick)), "Drop this pick", (on) => mark(dropPick(i, pick), on));
  const text = (content) => element("td", {}, content);
  const number = (value, decimals) => element("td", { className: "n" }, fixed(value, decimals));
  return element(
    "tr", {},
    text(`${pick.network}.${pick.station}`), number(pick.distance_km, 1), text(pickName(pick)),
    number(pick.time_s, 3), number(pick.residual_s, 3), text(pickRemark(pick)), text(drop),
  );
}

function drawEvent() {
  const i = state.current;
  const picks = picksOf(i);
  byId("event-title").textContent = `Event ${events.id[i]}`;
  byId("event-facts").replaceChildren(...eventFacts(i));
  byId("drop-event").checked = isMarked(dropEvent(i));
  byId("pick-list").hidden = !picks.length;
  byId("pick-list").firstElementChild.textContent = `List its ${picks.length} picks, or drop some`;
  byId("pick-table").tBodies[0].replaceChildren(...picks.map((pick) => pickRow(i, pick)));
  return drawRecord(i, picks);
}
