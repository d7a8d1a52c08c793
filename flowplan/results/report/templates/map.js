// The map: which routes it shows, and one formation in front of the rest.
const REACH_PIXELS = 10;
const FADED = 0.1;
const layers = (name) => state.map.renderers.filter((layer) => layer.name === name);
const numberOf = ({ formation }) => parseInt(formation.slice(1)); // a replan leaves gaps in the numbers
const routesShown = () => [...layers("planned"), ...layers("solo")].filter((layer) => layer.visible);

function project(lat, lon) {
  const centre = state.map.tags[0];
  const y = (1.25 * Math.asinh(Math.tan((0.8 * lat * Math.PI) / 180)) * 180) / Math.PI;
  return { x: centre - 180 + ((((lon - centre + 180) % 360) + 360) % 360), y };
}

function labelsOf(formation) {
  const { code, x, y } = layers("airports")[0].data_source.data;
  const codes = new Set(formation.members.flatMap((one) => [one.origin, one.destination]));
  const labels = [...codes].map((text) => {
    const place = code.indexOf(text);
    return { x: x[place], y: y[place], text, fill: "#111827", isAbove: false };
  });
  for (const one of byId("show-solo").ariaPressed === "true" ? [] : formation.events) {
    const leader = one.kind === "Join" && leaderOf(formation, one.size);
    const text = one.kind + (formation.size > 2 ? ` of ${one.size}` : "") + (leader ? `, ${leader} leads` : "");
    const place = project(one.lat, one.lon);
    const same = labels.find((own) => own.isAbove && Math.hypot(own.x - place.x, own.y - place.y) < 1.5);
    if (same) same.text += `\n${text}`;
    else labels.push({ ...place, text, fill: "white", isAbove: true });
  }
  return labels;
}

function zoomTo(xs, ys) {
  const { x_range: across, y_range: up } = state.map;
  state.whole ??= [across.start, across.end, up.start, up.end];
  let view = state.whole;
  if (xs.length) {
    const [left, right, low, high] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
    const half = 0.65 * Math.max(right - left, 2 * (high - low), 10);
    const [x, y] = [(left + right) / 2, (low + high) / 2];
    view = [x - half, x + half, y - half / 2, y + half / 2];
  }
  across.setv({ start: view[0], end: view[1] });
  up.setv({ start: view[2], end: view[3] });
}

function highlight() {
  const wanted = state.chosen ? numberOf(state.chosen) : -1;
  const lines = layers("chosen").map(() => ({ x: [], y: [] }));
  routesShown().forEach((layer, size) => {
    const { x, y, number: owner } = layer.data_source.data;
    owner.forEach((own, place) => own === wanted && lines[size].x.push(x[place]) && lines[size].y.push(y[place]));
    layer.glyph.line_alpha = { value: state.chosen ? FADED : 0.85 };
  });
  layers("chosen").forEach((layer, size) => { layer.data_source.data = lines[size]; });
  layers("airports")[0].glyph.setv({ fill_alpha: { value: state.chosen ? 2 * FADED : 1 } });
  const labels = state.chosen ? labelsOf(state.chosen) : [];
  const all = (key) => labels.map((one) => one[key]);
  layers("labels")[0].data_source.data = {
    x: all("x"), y: all("y"), text: all("text"), fill: all("fill"),
    anchor: all("isAbove").map((isAbove) => (isAbove ? "bottom_center" : "top_center")),
    rise: all("isAbove").map((isAbove) => (isAbove ? -8 : 8)),
  };
  zoomTo(...["x", "y"].map((axis) => lines.flatMap((line) => line[axis]).filter(Number.isFinite)));
  byId("whole").hidden = !state.chosen;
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
  if (nearest) choose(formations.find((one) => numberOf(one) === nearest));
}

function show(mode) {
  for (const name of ["planned", "solo"]) {
    for (const layer of layers(name)) layer.visible = name === mode;
    byId(`show-${name}`).ariaPressed = name === mode;
  }
  document.querySelector(".legend").style.visibility = mode === "solo" ? "hidden" : "";
  highlight();
}
