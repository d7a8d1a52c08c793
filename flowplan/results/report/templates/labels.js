// The chosen group's airports, joins and breaks on the map, each labelled where no other label is.
const MARK_PIXELS = 6;
const SAME_PLACE_DEGREES = 1.5;
const ruler = new OffscreenCanvas(1, 1).getContext("2d");

function project(lat, lon) {
  const centre = state.map.tags[0];
  const y = (1.25 * Math.asinh(Math.tan((0.8 * lat * Math.PI) / 180)) * 180) / Math.PI;
  return { x: centre - 180 + ((((lon - centre + 180) % 360) + 360) % 360), y };
}

function marksOf(group) {
  const { code, x, y } = layers("airports")[0].data_source.data;
  const codes = new Set(group.members.flatMap((one) => [one.origin, one.destination]));
  const airports = [...codes].map((text) => ({ x: x[code.indexOf(text)], y: y[code.indexOf(text)], text, fill: "#111827" }));
  const events = [];
  for (const one of byId("show-solo").ariaPressed === "true" ? [] : group.events) {
    const leader = one.kind === "Join" && leaderOf(group, one.size);
    const text = one.kind + (group.size > 2 ? ` of ${one.size}` : "") + (leader ? `, ${leader} leads` : "");
    const place = project(one.lat, one.lon);
    const same = events.find((other) => Math.hypot(other.x - place.x, other.y - place.y) < SAME_PLACE_DEGREES);
    if (same) same.text += `\n${text}`;
    else events.push({ ...place, text, fill: "white" });
  }
  return [...airports, ...events];
}

/** Boxes are in pixels from the map's middle, with y pointing down. */
const overlap = (a, b) => 2 * Math.abs(a.x - b.x) < a.width + b.width && 2 * Math.abs(a.y - b.y) < a.height + b.height;

function* boxesAround(point, width, height) {
  const room = [byId("map").clientWidth - width, byId("map").clientHeight - height];
  const within = (value, span) => Math.min(Math.max(value, -span / 2), span / 2);
  for (const gap of [1, 3, 5].map((times) => times * MARK_PIXELS)) {
    for (const [across, down] of [[0, 1], [0, -1], [-1, 0], [1, 0], [-1, 1], [1, 1], [-1, -1], [1, -1]]) {
      const [x, y] = [point.x + across * (gap + width / 2), point.y + down * (gap + height / 2)];
      yield { x: within(x, room[0]), y: within(y, room[1]), width, height };
    }
  }
}

/** A mark with no room for its label has none. The tables below the map name every one. */
function drawLabels() {
  const marks = state.chosen ? marksOf(state.chosen) : [];
  const [middle, scale, fontPixels] = [view(), pixelsPerDegree(), byId("map").clientWidth < 600 ? 10 : 12];
  const size = { width: 2 * MARK_PIXELS - 1, height: 2 * MARK_PIXELS - 1 };
  const points = marks.map(({ x, y }) => ({ x: (x - middle.x) * scale, y: (middle.y - y) * scale, ...size }));
  const frame = { x: 0, y: 0, width: byId("map").clientWidth, height: byId("map").clientHeight };
  const taken = [...points];
  ruler.font = `${fontPixels}px helvetica`;
  const labels = marks.map((mark, place) => {
    const [point, lines] = [points[place], mark.text.split("\n")];
    const [width, height] = [Math.max(...lines.map((line) => ruler.measureText(line).width)) + 6, 1.2 * fontPixels * lines.length + 5];
    const box = overlap(point, frame) && [...boxesAround(point, width, height)].find((one) => !taken.some((other) => overlap(one, other)));
    if (!box) return { ...mark, text: "", across: 0, down: 0 };
    taken.push(box);
    return { ...mark, across: box.x - point.x, down: box.y - point.y };
  });
  const [dots, words] = layers("labels");
  words.glyph.text_font_size = { value: `${fontPixels}px` };
  const keys = ["x", "y", "text", "fill", "across", "down"];
  dots.data_source.data = Object.fromEntries(keys.map((key) => [key, labels.map((one) => one[key])]));
}
