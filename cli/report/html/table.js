// Elements, numbers as text, and tables that sort and turn pages.

const PAGE_ROWS = 12;
const byName = new Intl.Collator("en", { numeric: true }).compare;
const counted = (number) => number.toLocaleString("en");
const count = (number, noun) => `${counted(number)} ${noun}${number === 1 ? "" : "s"}`;
const sentences = (texts) => texts.filter(Boolean).join(" ");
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

// For work that most changes of the view leave as it was.
function remembering(work) {
  let last;
  return (...given) => {
    if (!last?.given.every((each, at) => each === given[at])) last = { given, result: work(...given) };
    return last.result;
  };
}

// An order is a column's name, after a minus if it descends. Empty cells go last either way.
function sortedRows(rows, columns, order = "") {
  const column = columns.find(({ name }) => order === name || order === `-${name}`);
  if (!column) return rows;
  const direction = order === column.name ? 1 : -1;
  const isEmpty = (cell) => cell === null || Number.isNaN(cell);
  const cells = rows.map((row) => [column.value(row), row]);
  cells.sort(([a], [b]) => {
    if (isEmpty(a) || isEmpty(b)) return isEmpty(a) - isEmpty(b);
    return direction * (typeof a === "string" ? byName(a, b) : a - b);
  });
  return cells.map(([, row]) => row);
}

// A column has a name, value(row), and perhaps show(row) and whether it holds numbers. The rows come
// sorted. The view has the order and the page, under the table's key.
function drawTable(key, columns, rows, { pageRows = PAGE_ROWS, rowSettings = () => ({}), at = null }) {
  const [order, pages] = [view[`sort.${key}`], Math.ceil(rows.length / pageRows)];
  const page = Math.max(1, Math.min(Number.parseInt(view[`page.${key}`]) || 1, pages));
  const [start, end] = [(page - 1) * pageRows, Math.min(page * pageRows, rows.length)];
  const alignment = (column) => (column.number ? "number" : "name");
  const button = (text, changes, settings) => {
    const click = () => changes && go({ ...changes, at });
    return html("button", { click, "data-key": `${key} ${text}`, ...settings }, text);
  };
  const heading = (column) => {
    const [up, down] = [column.name, `-${column.name}`];
    const sorted = [up, down].includes(order) && { "aria-sort": order === up ? "ascending" : "descending" };
    const changes = { [`sort.${key}`]: order === up ? down : up, [`page.${key}`]: null };
    return html("th", { scope: "col", class: alignment(column), ...sorted }, button(up, changes));
  };
  const cell = (column, row) =>
    html("td", { class: alignment(column) }, column.show?.(row) ?? asText(column.value(row)));
  const line = (row) => html("tr", rowSettings(row), ...columns.map((column) => cell(column, row)));
  // A button that is truly disabled would drop the focus.
  const turn = (text, to) =>
    to >= 1 && to <= pages ? button(text, { [`page.${key}`]: to }) : button(text, null, { "aria-disabled": true });
  const range = rows.length ? `${counted(start + 1)}–${counted(end)} of ${counted(rows.length)}` : "No rows";
  const table = html(
    "table",
    {},
    html("thead", {}, html("tr", {}, ...columns.map(heading))),
    html("tbody", {}, ...rows.slice(start, end).map(line)),
  );
  const turns = pages > 1 ? [turn("Previous", page - 1), turn("Next", page + 1)] : [];
  return [
    html("div", { class: "scroll", "data-key": key }, table),
    html("div", { class: "bar pages" }, html("span", { role: "status" }, range), ...turns),
  ];
}

// Each word must be part of a name in the row; in quotes, it must be a whole name.
function matching(query, otherNames) {
  const terms = query.toLowerCase().match(/"[^"]+"|\S+/g) ?? [];
  const tests = terms.map((term) =>
    /^".+"$/.test(term) ? (name) => name === term.slice(1, -1) : (name) => name.includes(term),
  );
  const names = (row) => row.flatMap((cell) => [cell, otherNames.get(cell)]);
  return (row) =>
    tests.every((test) => names(row).some((name) => typeof name === "string" && test(name.toLowerCase())));
}

for (const listing of document.querySelectorAll(".listing")) {
  const [data, key, search] = [dataOf(listing), listing.id, listing.querySelector("input")];
  const columns = data.columns.map((column, at) => ({ ...column, value: (row) => row[at] }));
  const chosenRows = remembering((query, order) =>
    sortedRows(data.rows.filter(matching(query, new Map(data.otherNames))), columns, order),
  );
  search.addEventListener("input", () =>
    go({ [`find.${key}`]: search.value || null, [`page.${key}`]: null, at: key }),
  );
  drawers.push(() => {
    setValue(search, view[`find.${key}`] ?? "");
    const rows = chosenRows(search.value, view[`sort.${key}`]);
    listing.querySelector(".rows").replaceChildren(...drawTable(key, columns, rows, { at: key }));
  });
}
