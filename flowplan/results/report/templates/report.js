// Users' text goes into the page only as text nodes.
const FIRST_ROWS = 100;
const REACH_PIXELS = 10;
const byId = (id) => document.getElementById(id);
const records = ({ columns, data }) =>
  data.map((row) => Object.fromEntries(columns.map((name, place) => [name, row[place]])));

const formations = records(tables.formations).map((row) => ({ ...row, members: [], events: [], legs: [] }));
const byName = new Map(formations.map((row) => [row.formation, row]));
for (const name of ["members", "events", "legs"]) {
  for (const row of records(tables[name])) byName.get(row.formation)[name].push(row);
}
for (const row of formations) {
  row.flights = row.members.map((one) => one.flight_id).join(", ");
  row.routes = [...new Set(row.members.map((one) => `${one.origin}–${one.destination}`))].join(", ");
  const others = row.members.flatMap((one) => [one.airline, one.aircraft]);
  row.words = [row.formation, row.flights, row.routes, ...others].join(" ").toLowerCase();
}
const state = { sortBy: "saving_kg", direction: -1, most: FIRST_ROWS, chosen: null, map: null };

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

const numberFormats = [0, 1, 2, 3].map((digits) => new Intl.NumberFormat("en", {
  minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative",
}));
const number = (value, digits) => numberFormats[digits].format(value).replace("-", "−");
const clock = (text) => text.replace("T", " ").replace(/(\d\d:\d\d):\d\d/, "$1").replace("Z", "");
const degrees = (value, signs) => `${Math.abs(value).toFixed(2)}°${signs[+(value < 0)]}`;

/** A column is [title, key, digits if it is a number]. One with no values is left out. */
function table(allColumns, rows) {
  const columns = allColumns.filter(([, key]) => !rows.length || rows.some((row) => row[key] != null));
  const cell = (tag, text, [, key, digits]) =>
    Object.assign(element(tag, text), { className: digits === undefined ? "" : "n", key });
  const line = (row) => element("tr", ...columns.map((column) => {
    const [, key, digits] = column;
    const value = row[key] ?? "";
    return cell("td", digits === undefined || value === "" ? value : number(value, digits), column);
  }));
  const head = element("tr", ...columns.map((column) => cell("th", column[0], column)));
  return element("table", element("thead", head), element("tbody", ...rows.map(line)));
}

function listFormations() {
  const words = byId("search").value.toLowerCase().split(/[\s–-]+/);
  const found = formations.filter((row) => words.every((word) => row.words.includes(word)));
  const key = state.sortBy;
  found.sort((a, b) => state.direction * ((a[key] > b[key]) - (a[key] < b[key])));
  const shown = found.slice(0, state.most);
  const made = table([
    ["Name", "formation"], ["Size", "size", 0], ["Saving, kg", "saving_kg", 0],
    ["%", "saving_percent", 2], ["Detour, km", "detour_km", 0], ["Together, km", "together_km", 0],
    ["Shift, min", "shift_min", 0], ["Meets, %", "met_percent", 0],
    ["Expected, kg", "expected_saving_kg", 0], ["Routes", "routes"], ["Flights", "flights"],
  ], shown);
  for (const head of made.tHead.rows[0].cells) {
    head.replaceChildren(element("button", head.textContent));
    if (head.key === key) head.ariaSort = state.direction > 0 ? "ascending" : "descending";
    head.onclick = () => {
      Object.assign(state, { sortBy: head.key, direction: head.key === key ? -state.direction : 1 });
      listFormations();
    };
  }
  [...made.tBodies[0].rows].forEach((line, place) => {
    Object.assign(line, { tabIndex: 0, ariaSelected: shown[place] === state.chosen });
    line.onclick = () => {
      choose(shown[place]);
      byId("map").scrollIntoView({ block: "nearest" });
    };
    line.onkeydown = (event) => event.key === "Enter" && line.click();
  });
  byId("formations").replaceChildren(made);
  byId("count").textContent = `${number(shown.length, 0)} of ${number(found.length, 0)}`;
  byId("all").hidden = shown.length === found.length;
}

function placeIn(formation, leg) {
  if (leg.behind != null) return `Behind ${leg.behind}`;
  return leg.size > 1 && formation.legs.some((other) => other.behind != null) ? "Leads" : null;
}

function choose(formation) {
  state.chosen = formation;
  const moved = (before, after) => before && `${clock(before)} → ${clock(after)}`;
  const members = formation.members.map((one) => ({
    ...one,
    route: `${one.origin}–${one.destination}`,
    leaves: moved(one.departure_utc, one.new_departure_utc),
    lands: moved(one.arrival_utc, one.new_arrival_utc),
  }));
  const events = formation.events.map((one) => ({
    kind: one.kind,
    place: `${degrees(one.lat, "NS")} ${degrees(one.lon, "EW")}`,
    utc: one.utc && clock(one.utc),
    flights: one.flights.join(", "),
  }));
  const scrolling = (content) => Object.assign(element("div", content), { className: "scroll" });
  byId("chosen").replaceChildren(
    element("h3", `${formation.formation} saves ${number(formation.saving_kg, 0)} kg, `
      + `or ${number(formation.saving_percent, 2)}%`),
    scrolling(table([
      ["Flight", "flight_id"], ["Route", "route"], ["Aircraft", "aircraft"], ["Leaves, UTC", "leaves"],
      ["Lands, UTC", "lands"], ["Shift, min", "shift_min", 0], ["Detour, km", "detour_km", 0],
      ["Saved, kg", "saving_kg", 0], ["Fair share, kg", "fair_share_kg", 0],
    ], members)),
    scrolling(table([["Event", "kind"], ["Where", "place"], ["UTC", "utc"], ["Flights", "flights"]], events)),
    scrolling(table([
      ["Flight", "flight_id"], ["Aircraft on the leg", "size", 0], ["km", "distance_km", 0],
      ["True airspeed, km/h", "speed_kmh", 0], ["Mach", "mach", 3], ["Place", "place"],
    ], formation.legs.map((leg) => ({ ...leg, place: placeIn(formation, leg) })))),
  );
  listFormations();
  highlight();
}

const layers = (name) => state.map.renderers.filter((layer) => layer.name === name);
const routesShown = () => [...layers("planned"), ...layers("solo")].filter((layer) => layer.visible);

function highlight() {
  const wanted = state.chosen ? +state.chosen.formation.slice(1) : -1;
  const line = { x: [], y: [] };
  for (const { x, y, number: owner } of routesShown().map((layer) => layer.data_source.data)) {
    owner.forEach((own, place) => own === wanted && line.x.push(x[place]) && line.y.push(y[place]));
  }
  for (const layer of layers("chosen")) layer.data_source.data = line;
}

function chooseNearest({ x: tapX, y: tapY }) {
  const { x_range: view, inner_width: pixels } = state.map;
  let [least, nearest] = [(REACH_PIXELS * (view.end - view.start)) / pixels, 0];
  for (const { x, y, number: owner } of routesShown().map((layer) => layer.data_source.data)) {
    for (let n = 1; n < x.length; n++) {
      const [dx, dy, toX, toY] = [x[n - 1] - x[n], y[n - 1] - y[n], tapX - x[n], tapY - y[n]];
      const along = Math.min(Math.max((toX * dx + toY * dy) / (dx * dx + dy * dy), 0), 1);
      const distance = Math.hypot(toX - along * dx, toY - along * dy); // NaN across a gap
      if (distance < least && owner[n]) [least, nearest] = [distance, owner[n]];
    }
  }
  if (nearest) choose(formations[nearest - 1]);
}

function show(mode) {
  for (const name of ["planned", "solo"]) {
    for (const layer of layers(name)) layer.visible = name === mode;
    byId(`show-${name}`).ariaPressed = name === mode;
  }
  document.querySelector(".legend").style.visibility = mode === "solo" ? "hidden" : "";
  highlight();
}

async function start() {
  if (formations.length) {
    listFormations();
    byId("search").oninput = listFormations;
    byId("all").onclick = () => listFormations(Object.assign(state, { most: Infinity }));
  }
  await Promise.all(Object.entries(plots).map(([id, plot]) => Bokeh.embed.embed_item(plot, id)));
  state.map = Bokeh.documents.map((one) => one.get_model_by_name("map")).find(Boolean);
  for (const mode of ["planned", "solo"]) byId(`show-${mode}`).onclick = () => show(mode);
  document.body.dataset.drawn = "yes";
}
start();
