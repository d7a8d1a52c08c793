// On a narrow screen each row becomes a card, whose cells need their column's name.
function labelCells(table) {
  const titles = [...table.tHead.rows[0].cells].map((cell) => cell.textContent.trim());
  for (const row of table.tBodies[0].rows) {
    for (const cell of row.cells) if (cell.colSpan === 1) cell.dataset.title = titles[cell.cellIndex];
  }
}
document.querySelectorAll("table.cards").forEach(labelCells);
