// Elements, numbers as text, and tables that sort and turn pages.

const PAGE_ROWS = 12;
const byName = new Intl.Collator("en", { numeric: true }).compare;
const counted = (number) => number.toLocaleString("en");
const count = (number, noun) => `${counted(number)} ${noun}${number === 1 ? "" : "s"}`;
const dataOf = (holder) => JSON.parse(holder.querySelector("script").textContent);

// Children that are strings become text, and are never parsed.
function filled(node, settings, children) {
  for (const [key, value] of Object.entries(settings)) {
    if (typeof value === "function") node.addEventListener(key, value);
    else node.setAttribute(key, value);
  }
  node.append(...children);
  return node;
}

const html = (name, settings = {}, ...children) =>
  filled(document.createElement(name), settings, children);

const svg = (name, settings = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", name), settings, children);

function asText(cell) {
  if (typeof cell === "boolean") return cell ? "yes" : "no";
  if (typeof cell !== "number") return cell ?? "";
  if (Number.isNaN(cell)) return "";
  const size = Math.abs(cell);
  if (Number.isInteger(cell) && size < 1e9) return String(cell);
  return size < 1e-3 || size >= 1e4 ? cell.toExponential(2) : cell.toPrecision(4);
}

// Empty cells go last in either direction.
function comparing(value, direction) {
  return (one, other) => {
    const [a, b] = [value(one), value(other)];
    if (a === null || b === null) return (a === null) - (b === null);
    return direction * (typeof a === "string" ? byName(a, b) : a - b);
  };
}

// A column has a name, value(row), and perhaps show(row) and whether it holds numbers.
function dataTable(columns, { pageRows = PAGE_ROWS, rowSettings = () => ({}) } = {}) {
  let rows = [];
  let order = null;
  let start = 0;
  const alignment = (column) => (column.number ? "number" : "name");
  const headings = columns.map((column) => {
    const button = html("button", { click: () => sort(heading, column) }, column.name);
    const heading = html("th", { scope: "col", class: alignment(column) }, button);
    return heading;
  });
  const body = html("tbody");
  const status = html("span", { role: "status" });
  const previous = html("button", { click: () => show(start - pageRows) }, "Previous");
  const next = html("button", { click: () => show(start + pageRows) }, "Next");

  function line(row) {
    const cells = columns.map((column) =>
      html("td", { class: alignment(column) }, column.show?.(row) ?? asText(column.value(row))),
    );
    return html("tr", rowSettings(row), ...cells);
  }

  function show(from) {
    start = from;
    body.replaceChildren(...rows.slice(start, start + pageRows).map(line));
    const range = `${counted(start + 1)}–${counted(start + body.rows.length)}`;
    status.textContent = rows.length ? `${range} of ${counted(rows.length)}` : "No rows";
    previous.disabled = start === 0;
    next.disabled = start + pageRows >= rows.length;
    previous.hidden = next.hidden = rows.length <= pageRows;
  }

  function fill(given) {
    rows = order ? [...given].sort(order) : given;
    show(0);
  }

  function sort(heading, column) {
    const descending = heading.getAttribute("aria-sort") === "ascending";
    headings.forEach((each) => each.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
    order = comparing(column.value, descending ? -1 : 1);
    fill(rows);
  }

  const table = html("table", {}, html("thead", {}, html("tr", {}, ...headings)), body);
  const pages = html("div", { class: "bar pages" }, status, previous, next);
  return { fill, nodes: [html("div", { class: "scroll" }, table), pages] };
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

for (const listing of document.querySelectorAll(".listing")) {
  const { columns, rows } = dataOf(listing);
  const table = dataTable(columns.map((column, at) => ({ ...column, value: (row) => row[at] })));
  const search = listing.querySelector("input");
  search.addEventListener("input", () => table.fill(rows.filter(matching(search.value))));
  listing.querySelector(".rows").replaceChildren(...table.nodes);
  table.fill(rows);
}
