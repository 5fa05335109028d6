// All that the run knows of one edge.

const FACT_NAMES = {
  in_prior: "in the prior",
  q_value: "q-value",
  same_time: "same-time evidence",
  lagged: "lagged evidence",
};

function edgeFacts(network, edge) {
  const facts = { sign: network.isPositive(edge) ? "positive" : "negative" };
  for (const name of Object.keys(network.columns)) {
    if (["source", "target", "sign", "rank"].includes(name)) continue;
    facts[FACT_NAMES[name] ?? name] = asText(network.cell(name, edge));
  }
  if (!network.isOwn(edge)) {
    facts[`place among ${counted(network.between)}`] = counted(network.cell("rank", edge));
  }
  const tiles = Object.entries(facts).map(([name, text]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, text)),
  );
  return html("dl", { class: "tiles" }, ...tiles);
}

// Returns a function from a network and an edge to the nodes that show it.
function evidenceDrawer({ profiles, activities, coding }) {
  const [gene, response, activity] = [profiles?.genes, profiles?.responses, activities].map(profileReader);

  // A response may share its name with a predictor, and then is the one at the head of an edge.
  function profile(name, mayBeResponse) {
    const own = mayBeResponse && response(name);
    return { title: shortened(name, 24), values: own || gene(name), isResponse: Boolean(own) };
  }

  function plots(network, edge) {
    const name = network.cell("source", edge);
    const source = profile(name, !network.directed);
    const target = profile(network.cell("target", edge), true);
    if (!target.values) return [];
    const active = { title: `activity of ${source.title}`, values: activity(name) };
    const lags = network.columns.lag ? [network.cell("lag", edge)] : network.lags;
    const remark = target.isResponse ? coding : "";
    const among = network.columns.in_prior?.[edge] ? ", this one among them" : "";
    const inferred = `The activity is inferred from the regulator's known targets${among}.`;
    const driver = active.values ? active : source;
    return [
      active.values && scatterPlot(profiles.samples, active, target, 0, inferred),
      ...lags.map((lag) => source.values && scatterPlot(profiles.samples, source, target, lag, remark)),
      driver.values && timePlot(profiles.samples, [driver, target]),
    ].filter(Boolean);
  }

  return (network, edge) => {
    const drawn = plots(network, edge);
    const lack = profiles && !drawn.length ? "The page holds no values for one of these genes." : "";
    return [
      html("h3", {}, network.title(edge)),
      edgeFacts(network, edge),
      html("div", { class: "plots" }, ...drawn, lack),
    ];
  };
}
