"use strict";

const PAGE_ROWS = 12;
const byName = new Intl.Collator("en", { numeric: true }).compare;
const counted = (number) => number.toLocaleString("en");

function asText(cell) {
  if (typeof cell !== "number") return cell ?? "";
  const size = Math.abs(cell);
  if (Number.isInteger(cell) && size < 1e6) return String(cell);
  return size < 1e-3 || size >= 1e4 ? cell.toExponential(2) : cell.toPrecision(4);
}

// Empty cells go last in either direction.
function comparing(column, direction) {
  return (one, other) => {
    const [a, b] = [one[column], other[column]];
    if (a === null || b === null) return (a === null) - (b === null);
    return direction * (typeof a === "string" ? byName(a, b) : a - b);
  };
}

// Each word must be part of a name in the row; in quotes, it must be a whole name.
function matching(query) {
  const terms = query.toLowerCase().match(/"[^"]+"|\S+/g) ?? [];
  const tests = terms.map((term) =>
    /^".+"$/.test(term) ? (name) => name === term.slice(1, -1) : (name) => name.includes(term),
  );
  return (row) =>
    tests.every((test) => row.some((cell) => typeof cell === "string" && test(cell.toLowerCase())));
}

function setUp(listing) {
  const find = (selector) => listing.querySelector(selector);
  const headings = [...listing.querySelectorAll("th")];
  const rows = JSON.parse(find("script").textContent);
  const total = Number(listing.dataset.total);
  let sorted = rows;
  let found = rows;
  let start = 0;

  function status(shown) {
    const cut = rows.length < total ? ` in the first ${counted(rows.length)} of ${counted(total)}` : "";
    if (!shown) return `No row matches${cut}`;
    if (found.length < rows.length) {
      return `${counted(start + 1)}–${counted(start + shown)} of ${counted(found.length)} found${cut}`;
    }
    return `${counted(start + 1)}–${counted(start + shown)} of ${counted(rows.length)}`;
  }

  function show(from) {
    start = from;
    const body = find("tbody");
    body.replaceChildren();
    for (const row of found.slice(start, start + PAGE_ROWS)) {
      const line = body.insertRow();
      row.forEach((cell, column) => {
        const { className } = headings[column];
        Object.assign(line.insertCell(), { className, textContent: asText(cell) });
      });
    }
    find("[role=status]").textContent = status(body.rows.length);
    find(".previous").disabled = start === 0;
    find(".next").disabled = start + PAGE_ROWS >= found.length;
  }

  function search() {
    found = sorted.filter(matching(find("input").value));
    show(0);
  }

  function sort(heading, column) {
    const descending = heading.getAttribute("aria-sort") === "ascending";
    headings.forEach((each) => each.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
    sorted = [...rows].sort(comparing(column, descending ? -1 : 1));
    search();
  }

  headings.forEach((heading, column) => {
    heading.addEventListener("click", () => sort(heading, column));
  });
  find("input").addEventListener("input", search);
  find(".previous").addEventListener("click", () => show(start - PAGE_ROWS));
  find(".next").addEventListener("click", () => show(start + PAGE_ROWS));
  search();
}

document.querySelectorAll(".listing").forEach(setUp);
