// The tables of edges: a gene's regulators and its targets, or all the edges.

const LISTED = ["lag", "replication", "q_value", "fragile", "in_prior"];

function edgeColumns(network, genes, actions) {
  const plain = (name) => ({
    name,
    number: network.types[name] !== "bool",
    value: (edge) => network.cell(name, edge),
  });
  const end = (name) => ({
    ...plain(name),
    number: false,
    show(edge) {
      const gene = network.columns[name][edge];
      const click = (event) => {
        event.stopPropagation();
        actions.showGene(gene);
      };
      // A symbol helps beside an identifier, which is the longer, but not the other way round.
      const [own, other] = [genes.names[gene], genes.others[gene]];
      const symbol = other && other.length < own.length ? html("small", {}, other) : "";
      const settings = { class: own.length > 8 ? "gene long" : "gene", title: genes.fullName(gene), click };
      return html("div", {}, html("button", settings, own), symbol);
    },
  });
  const sign = {
    name: "sign",
    value: (edge) => Number(network.isPositive(edge)),
    show(edge) {
      const kind = network.isPositive(edge) ? "positive" : "negative";
      const label = `Evidence for ${network.title(edge)}`;
      const settings = { class: `arrow ${kind}`, "aria-label": label, "data-key": `edge ${edge}` };
      return html("button", settings, network.arrow(edge));
    },
  };
  const others = [network.measure, ...LISTED].filter((name) => network.columns[name]);
  return [end("source"), sign, end("target"), ...others.map(plain)];
}

function listTitle(network, { key, edges, all, total }) {
  const [passing, held] = [edges, all].map((list) => network.countPairs(list));
  const between = edges.filter((edge) => !network.isOwn(edge)).length;
  const remarks = [
    between > passing && "A gene has a row for each of its lags.",
    between < edges.length && "The gene's edges to itself are listed too.",
    passing < held && `The settings above hide ${counted(held - passing)} more.`,
    held < total && `${counted(total - held)} weaker ones are only in ${network.file}.`,
  ];
  const kind = network.measure === "score" ? `candidate ${key}` : key;
  return [html("h4", {}, count(passing, kind)), html("p", { class: "caption" }, sentences(remarks))];
}

// Of a list, ``edges`` pass the cut-off, and ``rows`` are the same in the reader's order.
function drawLists({ network, gene, lists, extra, edge }, columns, actions) {
  const rowsOf = ({ rows, all }) => (extra !== null && all.includes(extra) ? [extra, ...rows] : rows);
  const pageRows = lists.filter((list) => rowsOf(list).length).length > 1 ? 5 : 10;
  const rowSettings = (each) => ({
    "data-edge": each,
    class: sentences([each === edge && "chosen", each === extra && "extra"]),
    click: (event) => actions.showEdge(each, event),
  });
  const held = lists.filter(({ all, total }) => all.length || total);
  return (held.length ? held : lists).map((list) => {
    const rows = rowsOf(list);
    const why = "None passes the cut-off. This is the best of the rest, and is not in the download.";
    return html(
      "div",
      { class: list.key },
      ...(gene === null ? [] : listTitle(network, list)),
      rows[0] === extra ? html("p", { class: "caption below" }, why) : "",
      ...(rows.length ? drawTable(list.key, columns, rows, { pageRows, rowSettings }) : []),
    );
  });
}
