"use strict";

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const words = new Intl.Collator("en", { numeric: true });

// A figure that does not exist goes last, whichever way the column is sorted.
function compareCells(a, b, direction) {
  if (!("key" in a.dataset)) return direction * words.compare(a.textContent, b.textContent);
  const [x, y] = [Number(a.dataset.key), Number(b.dataset.key)];
  if (Number.isNaN(x) || Number.isNaN(y)) return Number.isNaN(x) - Number.isNaN(y);
  return direction * ((x > y) - (x < y));
}

function sortBy(header) {
  const table = header.closest("table");
  const direction = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const column = header.cellIndex;
  const rows = all("tbody tr", table);
  rows.sort((a, b) => compareCells(a.cells[column], b.cells[column], direction));
  table.tBodies[0].append(...rows);
  for (const other of all("th", table)) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
}

function filterSummary(text) {
  const wanted = text.toLowerCase().split(/\s+/);
  for (const row of all("#summary tbody tr")) {
    const names = `${row.cells[0].textContent} ${row.cells[1].textContent}`.toLowerCase();
    row.hidden = !wanted.every((word) => names.includes(word));
  }
}

function showView(viewer, chosen) {
  all(".controls button", viewer).forEach((button, place) => button.setAttribute("aria-pressed", place === chosen));
  all("figure", viewer).forEach((figure, place) => (figure.hidden = place !== chosen));
}

// `panel` is an optimizer's place in the function's pictures, or "" for all of them.
function showPanel(section, panel) {
  for (const menu of all(".controls select", section)) {
    menu.value = panel;
    for (const figure of all("figure", menu.closest(".viewer"))) {
      const part = panel === "" ? [0, 0, 1, 1] : JSON.parse(figure.dataset.cells)[panel];
      ["--x", "--y", "--w", "--h"].forEach((name, place) => figure.style.setProperty(name, part[place]));
      figure.classList.toggle("single", panel !== "");
    }
  }
}

for (const header of all("th")) header.addEventListener("click", () => sortBy(header));
for (const box of all("#summary input")) box.addEventListener("input", () => filterSummary(box.value));
for (const viewer of all(".viewer")) {
  all(".controls button", viewer).forEach((button, place) => {
    button.addEventListener("click", () => showView(viewer, place));
  });
}
for (const menu of all(".controls select")) {
  menu.addEventListener("change", () => showPanel(menu.closest("section"), menu.value));
}

// A phone has room for one panel, and for a menu in place of the list of contents.
if (matchMedia("(max-width: 800px)").matches) for (const section of all("section")) showPanel(section, "0");
const contents = document.querySelector("nav select");
contents.append(new Option("Go to…", ""), ...all("nav a").map((link) => new Option(link.title || link.textContent, link.hash)));
contents.addEventListener("change", () => {
  if (contents.value) document.querySelector(contents.value).scrollIntoView();
  contents.value = "";
});
