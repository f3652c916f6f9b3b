// Sorts, filters and pages the table of runs. Only one page is ever in the document.
"use strict";

/** @typedef {string | number | null} Cell */

const PAGE_SIZE = 200;

/** @param {string} id */
function element(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @type {{ columns: string[], rows: Cell[][] }} */
const data = JSON.parse(element("data").textContent ?? "");
const filter = /** @type {HTMLInputElement} */ (element("filter"));
const runs = data.rows.map((cells) => ({ cells, text: cells.join(" ").toLowerCase() }));
let shown = runs;
let page = 0;

function draw() {
  page = Math.max(0, Math.min(page, Math.ceil(shown.length / PAGE_SIZE) - 1));
  const visible = shown.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE);
  const rows = visible.map(({ cells }) => {
    const row = document.createElement("tr");
    for (const value of cells) {
      const cell = row.insertCell();
      cell.textContent = String(value ?? "");
      cell.classList.toggle("number", typeof value === "number");
    }
    return row;
  });
  element("rows").replaceChildren(...rows);
  const first = page * PAGE_SIZE;
  element("count").textContent = visible.length
    ? `${first + 1} to ${first + visible.length} of ${shown.length}`
    : "No run matches";
}

function applyFilter() {
  const words = filter.value.toLowerCase().split(/\s+/);
  shown = runs.filter(({ text }) => words.every((word) => text.includes(word)));
  page = 0;
  draw();
}

/**
 * Empty cells go last, whichever way the column is sorted.
 * @param {HTMLElement} heading
 * @param {number} column
 */
function sortBy(heading, column) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of element("headings").children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  runs.sort((left, right) => {
    const [a, b] = [left.cells[column], right.cells[column]];
    if (a === null || b === null) return Number(a === null) - Number(b === null);
    return sign * (Number(a > b) - Number(a < b));
  });
  applyFilter();
}

data.columns.forEach((name, column) => {
  const heading = element("headings").appendChild(document.createElement("th"));
  heading.appendChild(document.createElement("button")).textContent = name;
  heading.addEventListener("click", () => sortBy(heading, column));
});
for (const [id, step] of Object.entries({ previous: -1, next: 1 })) {
  element(id).addEventListener("click", () => {
    page += step;
    draw();
  });
}
filter.addEventListener("input", applyFilter);
draw();
