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

// The shortest number that is above ``low`` and not above ``high``.
function roundBetween(low, high) {
  for (let digits = 2; digits < 17 && high; digits++) {
    const near = Number(high.toPrecision(digits));
    const unit = 10 ** (Math.floor(Math.log10(Math.abs(high))) + 1 - digits);
    const round = near <= high ? near : Number((near - unit).toPrecision(digits));
    if (round > low && round <= high) return round;
  }
  return high;
}

// A column to cut by. An edge's merit is its size, or minus that where less is better.
class Criterion {
  constructor(name, cells, { sign, start, bestLeftOut }) {
    Object.assign(this, { name, sign, bestLeftOut });
    this.label = `${sign > 0 ? "Minimum" : "Maximum"} ${name === "weight" ? "size" : name.replace("_", "-")}`;
    this.merits = cells.map((cell) => (Number.isNaN(cell) ? -Infinity : sign * Math.abs(cell)));
    const sorted = this.merits.filter(Number.isFinite).sort().reverse();
    // The slider's cut-offs, from none up, are closest where the edges are best. They are round
    // numbers, so that the one shown is the one applied.
    const span = Math.min(sorted.length, 1000); // from the longest list to the shortest
    const stops = Array.from({ length: SLIDER_STOPS }, (_, stop) => {
      const passing = Math.round(sorted.length / span ** (stop / (SLIDER_STOPS - 1)));
      return this.roundAt(sorted, sorted[passing - 1], Math.floor(passing / 50));
    });
    this.start = start === null ? stops[0] : this.roundAt(sorted, sign * start, 0);
    const all = new Set([...stops, this.start, this.roundAt(sorted, sorted[0], 0)]);
    this.stops = [...all].sort((a, b) => sign * (a - b));
  }

  // A cut-off that passes what reaches the merit, and at most ``slack`` edges more.
  roundAt(sorted, merit, slack) {
    let [passing, failing] = [0, sorted.length];
    while (passing < failing) {
      const middle = (passing + failing) >> 1;
      if (sorted[middle] >= this.asStored(merit)) passing = middle + 1;
      else failing = middle;
    }
    return this.sign * roundBetween(sorted[failing + slack] ?? -Infinity, merit);
  }

  // In single precision, an edge that is just at the cut-off may have been rounded to below it.
  asStored(merit) {
    return this.merits instanceof Float32Array ? Math.fround(merit) : merit;
  }

  // The least merit that passes. An empty box cuts nothing.
  least(cut) {
    return Number.isNaN(cut) ? -Infinity : this.asStored(this.sign * cut);
  }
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
    this.criteria = Object.entries(stored.criteria).map(
      ([name, settings]) => new Criterion(name, this.columns[name], settings),
    );
    this.hasLags = new Set(this.columns.lag).size > 1;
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

  title(edge, name = (gene) => this.genes[gene]) {
    const arrow = this.directed ? this.arrow(edge) : "—";
    const lag = this.hasLags ? `, lag ${this.columns.lag[edge]}` : "";
    return `${name(this.sources[edge])} ${arrow} ${name(this.targets[edge])}${lag}`;
  }

  // What names an edge in the view.
  keys(edge) {
    const lag = this.hasLags ? String(this.columns.lag[edge]) : null;
    return { from: this.cell("source", edge), to: this.cell("target", edge), lag };
  }

  // A pair of genes may have an edge at each lag.
  countPairs(edges) {
    const between = edges.filter((edge) => !this.isOwn(edge));
    return new Set(between.map((edge) => `${this.sources[edge]} ${this.targets[edge]}`)).size;
  }

  // The lists of a gene's edges, each with how many genes it has in the whole network.
  around(gene) {
    if (gene === null) return [{ key: "edges", all: this.edges }];
    const into = this.edges.filter((edge) => this.targets[edge] === gene);
    const from = this.edges.filter((edge) => this.sources[edge] === gene && !this.isOwn(edge));
    const [sources, targets] = [this.degrees.target[gene], this.degrees.source[gene]];
    if (!this.directed) {
      const all = [...into, ...from].sort((a, b) => a - b);
      return [{ key: "neighbour", all, total: sources + targets }];
    }
    return [
      { key: this.roles[0], all: into, total: sources },
      { key: this.roles[1], all: from, total: targets },
    ];
  }

  csv(edges) {
    const names = Object.keys(this.columns).filter((name) => name !== "rank");
    const rows = edges.map((edge) => names.map((name) => csvCell(this.cell(name, edge))));
    return [names, ...rows].map((row) => `${row.join(",")}\n`).join("");
  }
}
