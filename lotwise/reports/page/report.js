"use strict";
// Sorting and filtering. The page is complete without them.
const FEWEST_ROWS_TO_FILTER = 9;
const byText = new Intl.Collator(undefined, { numeric: true }).compare;

function numberIn(text) {
  const value = parseFloat(text.replace(/[,<]/g, "").replace("∞", "Infinity"));
  return text.startsWith("<") ? value / 2 : value;
}

function asButton(cell, action) {
  const button = document.createElement("button");
  button.append(...cell.childNodes);
  button.addEventListener("click", action);
  cell.append(button);
}

function sortBy(table, header) {
  const numbers = "numbers" in header.dataset;
  const before = header.getAttribute("aria-sort");
  const descending = before ? before === "ascending" : numbers;
  const sign = descending ? -1 : 1;
  const entries = Array.from(table.tBodies[0].rows, (row) => {
    const text = row.cells[header.cellIndex].textContent;
    const key = numbers ? numberIn(text) : text;
    return { row, key, blank: key === "" || Number.isNaN(key) };
  });
  const compare = numbers ? (a, b) => (a > b) - (a < b) : byText;
  entries.sort((a, b) => a.blank - b.blank || sign * compare(a.key, b.key));
  table.tBodies[0].replaceChildren();
  for (const { row } of entries) table.tBodies[0].append(row);
  for (const other of header.parentNode.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", descending ? "descending" : "ascending");
}

function addFilter(table) {
  const words = Array.from(table.tHead.rows[0].cells, (header) => !("numbers" in header.dataset));
  const entries = Array.from(table.tBodies[0].rows, (row) => {
    const texts = Array.from(row.cells, (cell, column) => (words[column] ? cell.textContent : ""));
    return { row, text: texts.join("\n").toLowerCase() };
  });
  const bar = Object.assign(document.createElement("div"), { className: "filter" });
  const input = Object.assign(document.createElement("input"), { type: "search" });
  const count = document.createElement("output");
  input.placeholder = input.ariaLabel = "Filter by name or other text";
  const update = () => {
    const terms = input.value.toLowerCase().split(/\s+/);
    let shown = 0;
    for (const { row, text } of entries) {
      row.hidden = !terms.every((term) => text.includes(term));
      shown += !row.hidden;
    }
    const of = shown < entries.length ? `${shown.toLocaleString("en")} of ` : "";
    count.value = `${of}${entries.length.toLocaleString("en")} rows`;
  };
  input.addEventListener("input", update);
  update();
  bar.append(input, count);
  table.parentNode.before(bar);
}

for (const table of document.querySelectorAll("table")) {
  const rows = table.tBodies[0].rows.length;
  if (rows >= FEWEST_ROWS_TO_FILTER) addFilter(table);
  if (rows < 2) continue;
  for (const header of table.tHead.rows[0].cells) asButton(header, () => sortBy(table, header));
}

for (const table of document.querySelectorAll("table[data-filters]")) {
  const section = document.getElementById(table.dataset.filters);
  const input = section.querySelector("input");
  if (!input) continue;
  for (const { cells } of table.tBodies[0].rows) {
    cells[0].title = "Show these products";
    asButton(cells[0], () => {
      input.value = cells[0].textContent;
      input.dispatchEvent(new Event("input"));
      section.scrollIntoView();
    });
  }
}
