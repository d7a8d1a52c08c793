// Tables: building them, sorting them, and fitting them to a phone.
// Users' text goes into the page only as text nodes.
const byId = (id) => document.getElementById(id);
const compare = (a, b) => (a > b) - (a < b);

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

const numberFormats = [0, 1, 2, 3].map((digits) => new Intl.NumberFormat("en", {
  minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative",
}));
const number = (value, digits = 0) => numberFormats[digits].format(value).replace("-", "−");

/** On a narrow screen each row becomes a card, whose cells need their column's name. */
function labelCells(table) {
  const titles = [...table.tHead.rows[0].cells].map((cell) => cell.textContent.trim());
  for (const row of table.tBodies[0].rows) {
    for (const cell of row.cells) if (cell.colSpan === 1) cell.dataset.title = titles[cell.cellIndex];
  }
}

/** A column is [title, key, digits if it is a number, or else a function from a row to its cell]. */
function cellOf(tag, content, [, , form]) {
  return Object.assign(element(tag, content), { className: typeof form === "number" ? "n" : "" });
}

function fill(table, columns, rows) {
  const content = (row, [, key, form]) => {
    if (row[key] == null || form === undefined) return row[key] ?? "";
    return typeof form === "number" ? number(row[key], form) : form(row);
  };
  const line = (row) => element("tr", ...columns.map((column) => cellOf("td", content(row, column), column)));
  table.tBodies[0].replaceChildren(...rows.map(line));
  labelCells(table);
}

const withValues = (columns, rows) => columns.filter(([, key]) => rows.some((row) => row[key] != null));

function table(columns, rows) {
  const head = element("tr", ...columns.map((column) => cellOf("th", column[0], column)));
  const made = Object.assign(element("table", element("thead", head), element("tbody")), { className: "cards" });
  fill(made, columns, rows);
  return made;
}

/** Its head gets buttons, which call `sort(column, direction)`. They stay, and so keep the focus. */
function makeSortable(table, sort) {
  const heads = [...table.tHead.querySelectorAll("th")];
  table.classList.add("sortable");
  for (const head of heads) {
    head.replaceChildren(element("button", head.textContent.trim()));
    head.onclick = () => {
      const order = head.ariaSort === "ascending" ? "descending" : "ascending";
      for (const other of heads) other.ariaSort = other === head ? order : null;
      sort(head.cellIndex, order === "ascending" ? 1 : -1);
    };
  }
}

function sortByText(table, column, direction) {
  const valueOf = ({ cells: { [column]: cell } }) =>
    cell.matches(".n") ? Number(cell.textContent.replaceAll(",", "").replace("−", "-")) : cell.textContent;
  const [body] = table.tBodies;
  body.append(...[...body.rows].sort((a, b) => direction * compare(valueOf(a), valueOf(b))));
}

for (const one of document.querySelectorAll("table.cards")) labelCells(one);
for (const one of document.querySelectorAll("table.sortable")) makeSortable(one, (...how) => sortByText(one, ...how));
for (const one of document.querySelectorAll(".scroll:not(.whole)")) one.tabIndex = 0; // for the arrow keys
for (const row of document.querySelectorAll("tr.focus")) {
  if (getComputedStyle(row).display !== "table-row") continue; // a card's head would scroll away
  const box = row.closest(".scroll");
  box.scrollTop = row.getBoundingClientRect().top - box.getBoundingClientRect().top - box.clientHeight / 2;
}
