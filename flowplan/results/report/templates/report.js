// The lists of formations and solo flights, and what the page's controls do.
// Both lists hold groups, each with its members, events, legs, and number on the map.
const FIRST_ROWS = 100;
const route = (flight) => `${flight.origin}–${flight.destination}`;
const records = ({ columns, data }) =>
  data.map((row) => Object.fromEntries(columns.map((name, place) => [name, row[place]])));

const state = { showsAll: false, isPrinting: false, chosen: null, map: null };
let lists, groups, flights;

function formationsIn(tables) {
  const formations = records(tables.get("formations")).map((row) => ({ ...row, members: [], events: [], legs: [] }));
  const byName = new Map(formations.map((row) => [row.formation, row]));
  for (const name of ["members", "events", "legs"]) {
    for (const row of records(tables.get(name))) byName.get(row.formation)[name].push(row);
  }
  return formations.map((row) => ({
    ...row,
    number: Number(row.formation.slice(1)),
    flights: row.members.map((one) => one.flight_id).join(", "),
    routes: [...new Set(row.members.map(route))].join(", "),
  }));
}

function solosIn(tables) {
  return records(tables.get("solos")).map((row, place) => (
    { ...row, number: -1 - place, route: route(row), members: [row], events: [], legs: [] }
  ));
}

function chooser(group, text) {
  const button = Object.assign(element("button", text), { className: "choice", title: "Show it on the map", group });
  button.ariaPressed = group === state.chosen;
  return button;
}

/** A table of groups, sorted by `firstKey` from the largest down until the reader says otherwise. */
function makeList(id, noun, rows, allColumns, firstKey) {
  const columns = withValues(allColumns, rows);
  const list = { id, noun, rows, columns, table: table(columns, []) };
  const sortBy = (key, direction) => rows.sort((a, b) => direction * compare(a[key], b[key]));
  makeSortable(list.table, (column, direction) => {
    sortBy(columns[column][1], direction);
    refresh();
  });
  if (firstKey) {
    sortBy(firstKey, -1);
    list.table.tHead.rows[0].cells[columns.findIndex(([, key]) => key === firstKey)].ariaSort = "descending";
  }
  list.table.tBodies[0].onclick = ({ target }) => {
    if (target.matches(".flight")) return; // which opens its brief
    choose(target.closest("tr").querySelector(".choice").group);
    byId("map").scrollIntoView({ block: "nearest" });
  };
  byId(id).append(list.table);
  return list;
}

function refresh() {
  const isWanted = searchFor(byId("search").value, flights);
  const most = state.showsAll || state.isPrinting ? Infinity : FIRST_ROWS;
  const counts = lists.map(({ id, noun, rows, columns, table }) => {
    const found = rows.filter((group) => isWanted(group.members));
    fill(table, columns, found.slice(0, most));
    byId(id).hidden = !found.length;
    return { noun, all: rows.length, found: found.length };
  });
  byId("count").textContent = inWords(counts, most);
  byId("all").hidden = counts.every(({ found }) => found <= FIRST_ROWS);
  byId("all").textContent = state.showsAll ? `Show the first ${FIRST_ROWS}` : "Show all";
}

function inWords(counts, most) {
  const wanted = byId("search").value.trim();
  if (counts.every(({ found }) => !found)) {
    return `Nothing matches “${wanted}”. Try a flight, an airline, an airport or an aircraft type, with commas between several.`;
  }
  const amounts = counts.map(({ noun, all, found }) => (
    `${number(found)}${wanted ? ` of ${number(all)}` : ""} ${noun}${all === 1 ? "" : "s"}`
  ));
  const cut = counts.some(({ found }) => found > most) ? `. The first ${most} are shown` : "";
  return `${amounts.join(" and ")}${wanted ? ` match “${wanted}”` : ""}${cut}.`;
}

function choose(group) {
  state.chosen = group;
  for (const button of document.querySelectorAll(".choice")) button.ariaPressed = button.group === group;
  byId("chosen").replaceChildren(...(group ? describe(group) : []));
  lookAt(highlight());
}

function setPrinting(isPrinting) {
  state.isPrinting = isPrinting && !byId("brief").open;
  for (const details of document.querySelectorAll("details")) details.open = isPrinting;
  refresh();
}

function makeLists(formations, solos) {
  const made = [];
  if (formations.length) {
    made.push(makeList("formations", "formation", formations, [
      ["Name", "number", (row) => chooser(row, row.formation + (row.is_relay ? " (relay)" : ""))],
      ["Size", "size", 0], ["Fuel saved, kg", "saving_kg", 0], ["Fuel saved, %", "saving_percent", 2],
      ["Net of time, kg", "net_saving_kg", 0], ["Detour, km", "detour_km", 0], ["Together, km", "together_km", 0],
      ["Schedule gap closed, min", "shift_min", 0], ["Meets, %", "met_percent", 0],
      ["Expected fuel saved, kg", "expected_saving_kg", 0], ["Expected net, kg", "expected_net_saving_kg", 0],
      ["Routes", "routes"], ["Flights", "flights"],
    ], "net_saving_kg" in formations[0] ? "net_saving_kg" : "saving_kg"));
  }
  if (solos.length) {
    made.push(makeList("solo", "solo flight", solos, [
      flightColumn, ["Airline", "airline"], ["Route", "route", (row) => chooser(row, row.route)], ["Aircraft", "aircraft"],
    ]));
  }
  return made;
}

async function start() {
  const [tables] = await Promise.all([unpack(packedTables), drawPlots()]);
  lists = makeLists(formationsIn(tables), solosIn(tables));
  groups = lists.flatMap((list) => list.rows);
  flights = groups.flatMap((group) => group.members);
  refresh();
  byId("search").oninput = refresh;
  byId("all").onclick = () => {
    state.showsAll = !state.showsAll;
    refresh();
  };
  addEventListener("beforeprint", () => setPrinting(true));
  addEventListener("afterprint", () => setPrinting(false));
  byId("print-brief").onclick = () => print();
  for (const name of document.querySelectorAll("[data-flight]")) name.replaceWith(briefButton(name.dataset.flight));
  startMap();
  document.body.dataset.drawn = "yes";
}
start();
