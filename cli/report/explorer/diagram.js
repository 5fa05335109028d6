// The small drawing beside the tables: a gene between its regulators and its targets.

const DIAGRAM = { width: 520, row: 30, side: 142, centre: 44, dot: 5, mostEdges: 10 };
const ruler = html("canvas").getContext("2d");

// A name in so many pixels. Both ends stay, as either may tell two probes apart.
function shortened(name, room, font = "12px") {
  ruler.font = `${font} ${getComputedStyle(document.body).fontFamily}`;
  const letters = [...name];
  let [text, half] = [name, Math.min(letters.length >> 1, 40)];
  while (ruler.measureText(text).width > room) {
    if (!half) return "";
    text = `${letters.slice(0, half).join("")}…${letters.slice(-half--).join("")}`;
  }
  return text;
}

function drawEdge({ network, edge: chosen }, edge, from, to, largest, actions) {
  const angle = Math.atan2(to.y - from.y, to.x - from.x);
  const length = Math.hypot(to.x - from.x, to.y - from.y) - to.radius - 3;
  const positive = network.isPositive(edge);
  const head = positive ? `M${length} 0l-9 -3.6v7.2z` : `M${length} -4.5v9h-2.2v-9z`;
  const line = `M${from.radius + 2} 0H${length - (network.directed && positive ? 8 : 1)}`;
  const dashed = network.directed ? network.columns.in_prior?.[edge] === 0 : !positive;
  return svg(
    "g",
    {
      class: sentences(["edge", positive ? "positive" : "negative", edge === chosen && "chosen"]),
      transform: `translate(${from.x} ${from.y}) rotate(${(angle * 180) / Math.PI})`,
      "data-edge": edge,
      click: (event) => actions.showEdge(edge, event),
    },
    svg("title", {}, network.title(edge)),
    svg("rect", { class: "reach", x: from.radius, y: -6, width: length - from.radius, height: 12 }),
    svg("path", {
      class: `line ${dashed ? "dashed" : ""}`,
      d: line,
      "stroke-width": 0.8 + (2 * network.sizes[edge]) / largest,
    }),
    ...(network.directed ? [svg("path", { class: "head", d: head })] : []),
  );
}

function drawNode(name, { x, y, radius, gene, lag }, actions) {
  const left = x < DIAGRAM.width / 2;
  const beside = { x: x + (left ? -10 : 10), "text-anchor": left ? "end" : "start" };
  const central = radius === DIAGRAM.centre;
  return svg(
    "g",
    { class: central ? "node central" : "node", click: () => actions.showGene(gene) },
    svg("title", {}, name),
    svg("circle", { cx: x, cy: y, r: radius }),
    svg(
      "text",
      { y: y + (lag ? -1 : 4), ...(central ? { x, "text-anchor": "middle" } : beside) },
      central ? shortened(name, 2 * radius - 6, "bold 13px") : shortened(name, DIAGRAM.side - 12, "13px"),
    ),
    lag ? svg("text", { class: "tick", y: y + 11, ...beside }, `lag ${lag}`) : "",
  );
}

// With no gene, the one list holds the best edges of all, which are drawn from left to right.
function drawDiagram(shown, actions) {
  const { network, gene, lists } = shown;
  const { width, row, side, dot, mostEdges } = DIAGRAM;
  const between = lists.map(({ edges }) => edges.filter((edge) => !network.isOwn(edge)));
  const first = between[0].slice(0, mostEdges * (gene === null || network.directed ? 1 : 2));
  let [left, right] = [first, between[1]?.slice(0, mostEdges) ?? first];
  if (gene === null) {
    const sources = first.map((edge) => network.sources[edge]);
    const place = (edge) => sources.indexOf(network.sources[edge]);
    right = first.toSorted((a, b) => place(a) - place(b)); // so that few lines cross
  } else if (!network.directed) {
    [left, right] = [0, 1].map((half) => first.filter((_, at) => at % 2 === half));
  }
  if (!left.length && !right.length) return [];
  // The end of an edge that is on one side. A gene stands there once for each of its lags.
  const far = (edge, side) => {
    const [end, other] = side ? [network.targets, network.sources] : [network.sources, network.targets];
    const lag = network.hasLags && (side || gene !== null) ? network.columns.lag[edge] : 0;
    const outer = (end[edge] === gene ? other : end)[edge];
    return [`${outer} ${lag}`, { gene: outer, lag }];
  };
  const sides = [left, right].map((edges, side) => new Map(edges.map((edge) => far(edge, side))));
  const height = row * Math.max(3.2, ...sides.map((nodes) => nodes.size)) + 10;
  sides.forEach((nodes, at) => {
    const [x, top] = [at ? width - side : side, (height - row * (nodes.size - 1)) / 2];
    [...nodes.values()].forEach((node, n) => Object.assign(node, { x, y: top + row * n, radius: dot }));
  });
  const centre = { gene, x: width / 2, y: height / 2, radius: DIAGRAM.centre };
  const largest = Math.max(...[...left, ...right].map((edge) => network.sizes[edge])) || 1;
  const link = (edge, ...ends) => {
    const [from, to] = [network.sources, network.targets].map((end, at) =>
      end[edge] === gene ? centre : sides[ends[at]].get(far(edge, ends[at])[0]),
    );
    return drawEdge(shown, edge, from, to, largest, actions);
  };
  const edges =
    gene === null
      ? left.map((edge) => link(edge, 0, 1))
      : [...left.map((edge) => link(edge, 0, 0)), ...right.map((edge) => link(edge, 1, 1))];
  const nodes = [...sides[0].values(), ...sides[1].values(), ...(gene === null ? [] : [centre])];
  const key = [
    edges.length < between[0].length + (between[1]?.length ?? 0) && `The best ${edges.length} edges.`,
    network.directed ? "Arrows are positive, and bars negative." : "Dashed lines are negative.",
    network.columns.in_prior && "Dashed edges are not in the prior.",
    "Click a gene or an edge.",
  ];
  return [
    svg(
      "svg",
      { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "The best edges, drawn" },
      ...edges,
      ...nodes.map((node) => drawNode(network.genes[node.gene], node, actions)),
    ),
    html("p", { class: "caption" }, sentences(key)),
  ];
}
