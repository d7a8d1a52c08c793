// The map: which routes it shows, where it looks, and one formation in front of the rest.
const REACH_PIXELS = 10;
const FADED = 0.1;
const ZOOM_STEP = 1.5;
const PAN_STEPS = { ArrowLeft: [-0.2, 0], ArrowRight: [0.2, 0], ArrowUp: [0, 0.1], ArrowDown: [0, -0.1] };
const layers = (name) => state.map.renderers.filter((layer) => layer.name === name);
const routesShown = () => [...layers("planned"), ...layers("solo")].filter((layer) => layer.visible);
const pixelsPerDegree = () => byId("map").clientWidth / view().width;

/** Its middle and its width, in degrees. It is always twice as wide as it is high. */
function view() {
  const { x_range: across, y_range: up } = state.map;
  return { x: (across.start + across.end) / 2, y: (up.start + up.end) / 2, width: across.end - across.start };
}

function setView({ x, y, width }) {
  state.map.x_range.setv({ start: x - width / 2, end: x + width / 2 });
  state.map.y_range.setv({ start: y - width / 4, end: y + width / 4 });
}

/** With no lines, it shows all routes as it did at first. */
function lookAt(lines) {
  const [xs, ys] = ["x", "y"].map((axis) => lines.flatMap((line) => line[axis]).filter(Number.isFinite));
  if (!xs.length) return setView(state.wholeView);
  const [left, right, low, high] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
  setView({ x: (left + right) / 2, y: (low + high) / 2, width: 1.3 * Math.max(right - left, 2 * (high - low), 10) });
}

function zoom(factor) {
  setView({ ...view(), width: Math.min(Math.max(view().width / factor, 1), 720) });
}

function pan(event) {
  if (!(event.key in PAN_STEPS)) return;
  event.preventDefault();
  const [{ x, y, width }, [across, up]] = [view(), PAN_STEPS[event.key]];
  setView({ x: x + across * width, y: y + up * width, width });
}

/** Draw the chosen group over the others, and return its lines. */
function highlight() {
  const lines = layers("chosen").map(() => ({ x: [], y: [] }));
  routesShown().forEach((layer, size) => {
    const { x, y, number: owners } = layer.data_source.data;
    const isChosen = (_, place) => owners[place] === state.chosen?.number;
    lines[size] = { x: [...x.filter(isChosen)], y: [...y.filter(isChosen)] };
    layer.glyph.line_alpha = { value: state.chosen ? FADED : 0.85 };
  });
  layers("chosen").forEach((layer, size) => { layer.data_source.data = lines[size]; });
  layers("airports")[0].glyph.setv({ fill_alpha: { value: state.chosen ? 2 * FADED : 1 } });
  drawLabels();
  return lines;
}

function chooseNearest({ x: tapX, y: tapY }) {
  let [least, nearest] = [REACH_PIXELS / pixelsPerDegree(), null];
  for (const { x, y, number: owners } of routesShown().map((layer) => layer.data_source.data)) {
    for (let n = 1; n < x.length; n++) {
      const [dx, dy, toX, toY] = [x[n - 1] - x[n], y[n - 1] - y[n], tapX - x[n], tapY - y[n]];
      const along = Math.min(Math.max((toX * dx + toY * dy) / (dx * dx + dy * dy), 0), 1);
      const distance = Math.hypot(toX - along * dx, toY - along * dy); // NaN across a gap
      if (distance < least) [least, nearest] = [distance, owners[n]];
    }
  }
  if (nearest !== null) choose(groups.find((group) => group.number === nearest));
}

function show(mode) {
  for (const name of ["planned", "solo"]) {
    for (const layer of layers(name)) layer.visible = name === mode;
    byId(`show-${name}`).ariaPressed = name === mode;
  }
  document.querySelector(".legend").style.visibility = mode === "solo" ? "hidden" : "";
  highlight();
}

function startMap() {
  state.map = Bokeh.documents.map((one) => one.get_model_by_name("map")).find(Boolean);
  state.wholeView = view();
  for (const mode of ["planned", "solo"]) byId(`show-${mode}`).onclick = () => show(mode);
  byId("zoom-in").onclick = () => zoom(ZOOM_STEP);
  byId("zoom-out").onclick = () => zoom(1 / ZOOM_STEP);
  byId("whole").onclick = () => choose(null);
  byId("map").onkeydown = pan;
  for (const range of [state.map.x_range, state.map.y_range]) range.change.connect(drawLabels);
  new ResizeObserver(drawLabels).observe(byId("map"));
}
