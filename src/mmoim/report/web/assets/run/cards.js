// A table that is too wide for the screen or the paper becomes a card for each of its rows.
const PAPER_WIDTH = 680;
const printing = matchMedia("print");

function fitTable(table, isPrinted = printing.matches) {
  table.classList.remove("cards");
  if (table.offsetWidth <= Math.min(table.parentNode.clientWidth + 1, isPrinted ? PAPER_WIDTH : Infinity)) return;
  const [header, ...rows] = table.rows;
  for (const row of rows) [...row.cells].forEach((cell, j) => (cell.dataset.label = header.cells[j].textContent));
  table.classList.add("cards");
}

function fitTables(isPrinted) {
  for (const table of document.querySelectorAll(".whole table")) fitTable(table, isPrinted);
}

fitTables();
addEventListener("resize", () => fitTables());
addEventListener("beforeprint", () => fitTables(true));
addEventListener("afterprint", () => fitTables(false));
printing.addEventListener("change", () => fitTables());
