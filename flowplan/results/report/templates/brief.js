// One flight's brief. Its words come ready, as the terminal has them, and are only laid out here.
// In print, a long brief shrinks to one page. A line is as high as a table's row.
const LINES_PER_PAGE = 48;
const LINES_OF_PROSE = 26;
let briefPages;

function briefSection([title, [header, ...rows], sentences]) {
  const paragraphs = sentences.map((text) => element("p", text));
  const tables = header ? [table(header.map((name, place) => [name, place]), rows)] : [];
  return element("section", element("h3", title), ...tables, ...paragraphs);
}

async function showBrief(flightId) {
  const [title, opening, sections] = (await (briefPages ??= unpack(packedBriefs))).get(flightId);
  byId("brief-title").textContent = title;
  byId("brief-body").replaceChildren(...opening.map((text) => element("p", text)), ...sections.map(briefSection));
  const rows = byId("brief").querySelectorAll("tr").length;
  byId("brief").style.setProperty("--to-fit", Math.min(1, LINES_PER_PAGE / (rows + LINES_OF_PROSE)));
  byId("brief").showModal();
  byId("brief").scrollTop = 0;
}

function briefButton(flightId) {
  const button = Object.assign(element("button", flightId), { className: "flight", title: "Show its brief" });
  button.onclick = () => showBrief(flightId);
  return button;
}
