// The formation or solo flight that the reader has chosen, in words and tables.
const degrees = (value, signs) => `${Math.abs(value).toFixed(2)}°${signs[+(value < 0)]}`;
const flightColumn = ["Flight", "flight_id", (row) => briefButton(row.flight_id)];

function placeIn(formation, leg) {
  if (leg.behind != null) return `Behind ${leg.behind}`;
  return leg.size > 1 && formation.legs.some((other) => other.behind != null) ? "Leads" : null;
}

function leaderOf(formation, size) {
  return formation.legs.find((leg) => leg.size === size && placeIn(formation, leg) === "Leads")?.flight_id;
}

function verdict(group) {
  if (!group.formation) return `${group.flight_id} flies solo`;
  return `${group.formation} saves ${number(group.saving_kg)} kg, or ${number(group.saving_percent, 2)}%`
    + ("net_saving_kg" in group ? `, and ${number(group.net_saving_kg)} kg net of time` : "")
    + (group.is_relay ? ", as a relay: its members are never all together" : "");
}

function describe(group) {
  const moved = (before, after) => (group.formation ? before && `${before} → ${after}` : before);
  const members = group.members.map((one) => ({
    ...one,
    route: route(one),
    leaves: moved(one.departure_utc, one.new_departure_utc),
    lands: moved(one.arrival_utc, one.new_arrival_utc),
  }));
  const events = group.events.map((one) => ({
    ...one,
    place: `${degrees(one.lat, "NS")} ${degrees(one.lon, "EW")}`,
    flights: one.flights.join(", "),
  }));
  const legs = group.legs.map((leg) => ({ ...leg, place: placeIn(group, leg) }));
  const listed = (rows, ...columns) => (rows.length ? [table(withValues(columns, rows), rows)] : []);
  const hint = group.formation ? "Choose a flight for its brief." : "Choose the flight for its brief, which lists its likeliest partners.";
  return [
    element("h3", verdict(group)),
    ...listed(members, flightColumn, ["Route", "route"], ["Aircraft", "aircraft"], ["Leaves, UTC", "leaves"],
      ["Lands, UTC", "lands"], ["Departure moved, min", "shift_min", 0], ["Detour, km", "detour_km", 0],
      ["Fuel saved, kg", "saving_kg", 0], ["Net of time, kg", "net_saving_kg", 0], ["Fair share, kg", "fair_share_kg", 0]),
    Object.assign(element("p", hint), { className: "aside screen" }),
    ...listed(events, ["Event", "kind"], ["Where", "place"], ["UTC", "utc"], ["Flights", "flights"]),
    ...listed(legs, flightColumn, ["Aircraft on the leg", "size", 0], ["km", "distance_km", 0],
      ["True airspeed, km/h", "speed_kmh", 0], ["Mach", "mach", 3], ["Place", "place"]),
  ];
}
