// All that the run knows of one edge.

const FACT_NAMES = {
  in_prior: "in the prior",
  p_value: "p-value",
  q_value: "q-value",
  debiased: "debiased estimate",
  se_formula: "standard error by formula",
  se_bootstrap: "standard error by bootstrap",
  lower: "interval from",
  upper: "interval to",
  perturbation: "evidence of the perturbation",
  change: "change when perturbed",
  same_time: "same-time evidence",
  lagged: "lagged evidence",
};

function edgeFacts(network, edge) {
  const facts = { sign: network.isPositive(edge) ? "positive" : "negative" };
  for (const name of Object.keys(network.columns)) {
    const text = asText(network.cell(name, edge));
    if (!text || ["source", "target", "sign", "rank"].includes(name)) continue;
    facts[FACT_NAMES[name] ?? name.replace("_", " ")] = text;
  }
  if (!network.isOwn(edge)) {
    facts[`place among ${counted(network.between)}`] = counted(network.cell("rank", edge));
  }
  const tiles = Object.entries(facts).map(([name, text]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, text)),
  );
  return html("dl", { class: "tiles" }, ...tiles);
}

// Returns a function from a network, an edge and whether it passes the cut-off to the nodes that show it.
function evidenceDrawer({ profiles, activities, coding }, genes) {
  const [gene, response, activity] = [profiles?.genes, profiles?.responses, activities].map(profileReader);

  // A response may share its name with a predictor, and then is the one at the head of an edge.
  function profile(name, mayBeResponse) {
    const own = mayBeResponse && response(name);
    return { title: shortened(name, PLOT.title), values: own || gene(name), isResponse: Boolean(own) };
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
    const wasPerturbed = network.columns.perturbation && !Number.isNaN(network.cell("perturbation", edge));
    return [
      wasPerturbed && perturbationPlot(profiles.samples, name, target),
      active.values && scatterPlot(profiles.samples, active, target, 0, inferred),
      ...lags.map((lag) => source.values && scatterPlot(profiles.samples, source, target, lag, remark)),
      driver.values && timePlot(profiles.samples, [driver, target]),
    ].filter(Boolean);
  }

  return (network, edge, passes) => {
    const drawn = plots(network, edge);
    const lack = profiles && !drawn.length ? "The page holds no values for one of these genes." : "";
    return [
      html("h3", {}, network.title(edge, (gene) => genes.fullName(gene))),
      passes ? "" : html("p", { class: "caption below" }, "This edge does not pass the settings above."),
      edgeFacts(network, edge),
      html("div", { class: "plots" }, ...drawn, lack),
    ];
  };
}
