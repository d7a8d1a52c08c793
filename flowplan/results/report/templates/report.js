// Users' text goes into the page only as text nodes.
const FIRST_ROWS = 100;
const byId = (id) => document.getElementById(id);
const records = ({ columns, data }) =>
  data.map((row) => Object.fromEntries(columns.map((name, place) => [name, row[place]])));

const route = (flight) => `${flight.origin}–${flight.destination}`;
const state = { sortBy: "saving_kg", direction: -1, most: FIRST_ROWS, chosen: null, map: null };
let formations, solos;

function load(tables) {
  formations = records(tables.get("formations")).map((row) => ({ ...row, members: [], events: [], legs: [] }));
  const byName = new Map(formations.map((row) => [row.formation, row]));
  for (const name of ["members", "events", "legs"]) {
    for (const row of records(tables.get(name))) byName.get(row.formation)[name].push(row);
  }
  solos = records(tables.get("solos")).map((row) => ({ ...row, route: route(row) }));
  for (const row of formations) {
    row.flights = row.members.map((one) => one.flight_id).join(", ");
    row.routes = [...new Set(row.members.map(route))].join(", ");
    row.name = row.formation + (row.is_relay ? " (relay)" : "");
  }
  if (tables.get("formations").columns.includes("net_saving_kg")) state.sortBy = "net_saving_kg";
}

/** Codes match whole, so that LH is Lufthansa and not the start of LHR. Names match in part. */
function matches(flight, word) {
  const [id, airline, ...codes] = ["flight_id", "airline", "origin", "destination", "aircraft", "formation"]
    .map((key) => (flight[key] ?? "").toLowerCase());
  if ([id, airline, ...codes].includes(word)) return true;
  if (word.length < 3) return id.startsWith(word) && !/[a-z]/.test(id[word.length]);
  const name = Object.hasOwn(airlineNames, flight.airline) ? airlineNames[flight.airline].toLowerCase() : "";
  if (word.length === 3) return [id, codes[2]].some((text) => text.startsWith(word)) || name.split(" ").includes(word);
  return [id, airline, name, codes[2]].some((text) => text.includes(word));
}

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
    if (key === "flight_id") return cell("td", briefButton(value), column);
    return cell("td", digits === undefined || value === "" ? value : number(value, digits), column);
  }));
  const head = element("tr", ...columns.map((column) => cell("th", column[0], column)));
  const made = element("table", element("thead", head), element("tbody", ...rows.map(line)));
  made.className = "cards";
  labelCells(made);
  return made;
}

const scrolling = (content) => Object.assign(element("div", content), { className: "scroll" });

function listSolos(words) {
  const found = solos.filter((row) => words.every((word) => matches(row, word)));
  const shown = found.slice(0, state.most);
  const title = element("h3", `Flying solo: ${number(shown.length, 0)} of ${number(found.length, 0)}`);
  const columns = [["Flight", "flight_id"], ["Airline", "airline"], ["Route", "route"], ["Aircraft", "aircraft"]];
  byId("solo").replaceChildren(...(found.length ? [title, scrolling(table(columns, shown))] : []));
  return shown.length === found.length;
}

function listFormations() {
  const words = byId("search").value.toLowerCase().split(/[\s–-]+/).filter(Boolean);
  const found = formations.filter((row) => words.every((word) => row.members.some((one) => matches(one, word))));
  const key = state.sortBy;
  found.sort((a, b) => state.direction * ((a[key] > b[key]) - (a[key] < b[key])));
  const shown = found.slice(0, state.most);
  const made = table([
    ["Name", "name"], ["Size", "size", 0], ["Fuel saved, kg", "saving_kg", 0], ["Fuel saved, %", "saving_percent", 2],
    ["Net of time, kg", "net_saving_kg", 0], ["Detour, km", "detour_km", 0], ["Together, km", "together_km", 0],
    ["Schedule gap closed, min", "shift_min", 0], ["Meets, %", "met_percent", 0],
    ["Expected fuel saved, kg", "expected_saving_kg", 0], ["Expected net, kg", "expected_net_saving_kg", 0],
    ["Routes", "routes"], ["Flights", "flights"],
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
  byId("formations").replaceChildren(...(found.length ? [made] : []));
  byId("count").textContent = `${number(shown.length, 0)} of ${number(found.length, 0)}`;
  byId("all").hidden = listSolos(words) && shown.length === found.length;
}

function placeIn(formation, leg) {
  if (leg.behind != null) return `Behind ${leg.behind}`;
  return leg.size > 1 && formation.legs.some((other) => other.behind != null) ? "Leads" : null;
}

function leaderOf(formation, size) {
  return formation.legs.find((leg) => leg.size === size && placeIn(formation, leg) === "Leads")?.flight_id;
}

function choose(formation) {
  state.chosen = formation;
  listFormations();
  highlight();
  byId("chosen").replaceChildren(...(formation ? describe(formation) : []));
}

function describe(formation) {
  const moved = (before, after) => before && `${clock(before)} → ${clock(after)}`;
  const members = formation.members.map((one) => ({
    ...one,
    route: route(one),
    leaves: moved(one.departure_utc, one.new_departure_utc),
    lands: moved(one.arrival_utc, one.new_arrival_utc),
  }));
  const events = formation.events.map((one) => ({
    kind: one.kind,
    place: `${degrees(one.lat, "NS")} ${degrees(one.lon, "EW")}`,
    utc: one.utc && clock(one.utc),
    flights: one.flights.join(", "),
  }));
  return [
    element("h3", `${formation.formation} saves ${number(formation.saving_kg, 0)} kg, `
      + `or ${number(formation.saving_percent, 2)}%`
      + ("net_saving_kg" in formation ? `, and ${number(formation.net_saving_kg, 0)} kg net of time` : "")
      + (formation.is_relay ? ", as a relay: its members are never all together" : "")),
    scrolling(table([
      ["Flight", "flight_id"], ["Route", "route"], ["Aircraft", "aircraft"], ["Leaves, UTC", "leaves"],
      ["Lands, UTC", "lands"], ["Departure moved, min", "shift_min", 0], ["Detour, km", "detour_km", 0],
      ["Fuel saved, kg", "saving_kg", 0], ["Net of time, kg", "net_saving_kg", 0], ["Fair share, kg", "fair_share_kg", 0],
    ], members)),
    Object.assign(element("p", "Choose a flight for its brief."), { className: "aside screen" }),
    scrolling(table([["Event", "kind"], ["Where", "place"], ["UTC", "utc"], ["Flights", "flights"]], events)),
    scrolling(table([
      ["Flight", "flight_id"], ["Aircraft on the leg", "size", 0], ["km", "distance_km", 0],
      ["True airspeed, km/h", "speed_kmh", 0], ["Mach", "mach", 3], ["Place", "place"],
    ], formation.legs.map((leg) => ({ ...leg, place: placeIn(formation, leg) })))),
  ];
}

async function start() {
  load(await unpack(packedTables));
  listFormations();
  byId("search").oninput = listFormations;
  byId("all").onclick = () => listFormations(Object.assign(state, { most: Infinity }));
  byId("whole").onclick = () => choose(null);
  byId("print-brief").onclick = () => print();
  for (const name of document.querySelectorAll("[data-flight]")) name.replaceWith(briefButton(name.dataset.flight));
  await drawPlots();
  state.map = Bokeh.documents.map((one) => one.get_model_by_name("map")).find(Boolean);
  for (const mode of ["planned", "solo"]) byId(`show-${mode}`).onclick = () => show(mode);
  document.body.dataset.drawn = "yes";
}
start();
