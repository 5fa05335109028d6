// A network as the page holds it. An edge is a row number, and a gene a place in the list of genes.

const ARRAYS = {
  bool: Uint8Array,
  int8: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  float32: Float32Array,
  float64: Float64Array,
};
const SLIDER_STOPS = 100;

function unpacked({ type, bytes }) {
  const text = atob(bytes);
  const content = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) content[at] = text.charCodeAt(at);
  return new ARRAYS[type](content.buffer);
}

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));

// As in the run's own tables, an apostrophe keeps a spreadsheet from running a name.
function csvCell(cell) {
  if (typeof cell !== "string") return Number.isNaN(cell) ? "" : String(cell);
  const text = /^'*[=+\-@]/.test(cell) ? `'${cell}` : cell;
  return /[,"\r\n]|^[\s#]|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

class Network {
  constructor(stored, genes) {
    Object.assign(this, stored, { genes });
    this.types = mapValues(stored.columns, (column) => column.type);
    this.columns = mapValues(stored.columns, unpacked);
    this.degrees = mapValues(stored.degrees, unpacked);
    this.sources = this.columns.source;
    this.targets = this.columns.target;
    this.edges = Array.from(this.sources.keys());
    this.sizes = this.columns[this.measure].map(Math.abs);
    // The slider's cut-offs, from none up. They are closest where the edges are best.
    const sorted = this.sizes.toSorted().reverse();
    const span = Math.min(sorted.length, 1000); // from the longest list to the shortest
    const stops = Array.from({ length: SLIDER_STOPS }, (_, stop) => {
      return sorted[Math.round(sorted.length / span ** (stop / (SLIDER_STOPS - 1))) - 1];
    });
    // In single precision, the edge that set the start may have been rounded to just below it.
    const start = this.types[this.measure] === "float32" ? Math.fround(this.start) : this.start;
    this.start = Math.max(sorted.at(-1), Math.min(start, sorted[0]));
    this.stops = [...new Set([...stops, this.start, sorted[0]])].sort((a, b) => a - b);
  }

  cell(name, edge) {
    const cell = this.columns[name][edge];
    if (name === "source" || name === "target") return this.genes[cell];
    if (this.types[name] === "float32") return Number(cell.toPrecision(7));
    return this.types[name] === "bool" ? Boolean(cell) : cell;
  }

  isPositive(edge) {
    return (this.columns.sign ?? this.columns.weight)[edge] >= 0;
  }

  isOwn(edge) {
    return this.sources[edge] === this.targets[edge];
  }

  arrow(edge) {
    if (!this.directed) return this.isPositive(edge) ? "+" : "−";
    return this.isPositive(edge) ? "→" : "⊣";
  }

  title(edge) {
    const arrow = this.directed ? this.arrow(edge) : "—";
    return `${this.cell("source", edge)} ${arrow} ${this.cell("target", edge)}`;
  }

  // The lists of a gene's edges, each with how many it has in the whole network.
  around(gene) {
    const into = this.edges.filter((edge) => this.targets[edge] === gene);
    const from = this.edges.filter((edge) => this.sources[edge] === gene && !this.isOwn(edge));
    const [sources, targets] = [this.degrees.target[gene], this.degrees.source[gene]];
    if (!this.directed) {
      const edges = [...into, ...from].sort((a, b) => a - b);
      return [{ noun: "neighbour", edges, total: sources + targets }];
    }
    return [
      { noun: this.roles[0], edges: into, total: sources },
      { noun: this.roles[1], edges: from, total: targets },
    ];
  }

  csv(edges) {
    const names = Object.keys(this.columns).filter((name) => name !== "rank");
    const rows = edges.map((edge) => names.map((name) => csvCell(this.cell(name, edge))));
    return [names, ...rows].map((row) => `${row.join(",")}\n`).join("");
  }
}
