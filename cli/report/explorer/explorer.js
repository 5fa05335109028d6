// The explorer: what the view means for it, how that is drawn, and the controls that change it.

const NO_EDGE = { from: null, to: null, lag: null };

function saveFile(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// An address may name what the run lacks, and then the default stands in.
function selection(networks, genes, sorted) {
  const network = networks.find(({ name }) => name === view.network) ?? networks[0];
  const criterion = network.criteria.find(({ name }) => name === view.by) ?? network.criteria[0];
  const cut = view.cut === "" || Number.isFinite(Number(view.cut)) ? view.cut : String(criterion.start);
  const [gene, least] = [genes.named(view.gene), criterion.least(Number.parseFloat(cut))];
  const isWanted = (edge) => !(view.new && network.columns.in_prior?.[edge]);
  const passes = (edge) => criterion.merits[edge] >= least && isWanted(edge);
  const isLink = (edge) => !network.isOwn(edge);
  const lists = network.around(gene).map((list) => {
    const rows = sorted(network, list.all, view[`sort.${list.key}`]).filter(passes);
    return { ...list, rows, edges: list.all.filter(passes) };
  });
  // A gene's best regulator is worth a row even if it fails the cut-off.
  const first = lists.find(({ all }) => all.some(isLink));
  const lacks = first && !first.edges.some(isLink);
  const extra = (lacks ? first.all.find((edge) => isLink(edge) && isWanted(edge)) : null) ?? null;
  const isNamed = (edge) => Object.entries(network.keys(edge)).every(([key, text]) => text === (view[key] ?? null));
  const named = view.from && lists.map(({ all }) => all.find(isNamed)).find((edge) => edge >= 0);
  const best = lists.map(({ edges }) => edges.find(isLink)).find((edge) => edge >= 0);
  const edge = [named, best, extra, lists[0].edges[0]].find(Number.isInteger) ?? null;
  return { network, criterion, cut, least, gene, passes, lists, extra, edge };
}

function describeCutOff({ network, criterion, least, passes }) {
  const passing = network.edges.filter(passes);
  const own = passing.filter((edge) => network.isOwn(edge)).length;
  const qValues = criterion.name !== "q_value" && passing.length && network.columns.q_value;
  const worst = qValues && passing.reduce((most, edge) => Math.max(most, qValues[edge] || 0), 0);
  return [
    `Shown in the whole network: ${counted(passing.length - own)} of ${count(network.between, "edge")}`,
    own ? `, and ${counted(own)} from a gene to itself` : "",
    qValues ? `, with q-values up to ${worst.toPrecision(2)}.` : ".",
    criterion.bestLeftOut !== null && criterion.bestLeftOut >= least ? " The page lacks some others that would pass." : "",
  ].join("");
}

function setUpExplorer(root) {
  const find = (selector) => root.querySelector(selector);
  const [search, slider, box, by] = [".search", "[type=range]", "[type=number]", ".by"].map(find);
  const [choice, onlyNew] = [".network", "[type=checkbox]"].map(find);
  const data = dataOf(root);
  const networks = data.networks.map((stored) => new Network(stored, data.genes));
  const [genes, actions] = [new Genes(data), { showGene, showEdge }];
  const columns = new Map(networks.map((network) => [network, edgeColumns(network, genes, actions)]));
  const sorted = remembering((network, edges, order) => sortedRows(edges, columns.get(network), order));
  const drawEvidence = evidenceDrawer(data, genes);
  const tables = ["edges", "neighbour", ...networks.flatMap(({ roles }) => roles)];
  const firstPages = Object.fromEntries(tables.map((key) => [`page.${key}`, null]));
  const atGene = (gene) => ({ ...firstPages, ...NO_EDGE, gene: data.genes[gene] ?? null });
  let shown;
  let typing = null; // the view before a search, and that of its last key

  function drawControls({ network, criterion, cut, least, gene }) {
    setValue(search, view.search ?? (gene === null && view.gene ? view.gene : ""));
    find(".matches").replaceChildren(...genes.suggestions(search.value, network, showFound));
    if (choice) choice.selectedIndex = networks.indexOf(network);
    if (onlyNew) onlyNew.checked = Boolean(view.new);
    by.replaceChildren(...network.criteria.map(({ name, label }) => html("option", { value: name }, label)));
    [by.value, by.disabled] = [criterion.name, network.criteria.length === 1];
    box.setAttribute("aria-label", criterion.label);
    setValue(box, cut);
    slider.max = criterion.stops.length - 1;
    slider.value = criterion.stops.findLastIndex((stop) => criterion.least(stop) <= least);
    slider.setAttribute("aria-valuetext", `${criterion.label} ${cut}`);
  }

  drawers.push(() => {
    shown = selection(networks, genes, sorted);
    const { network, gene, lists, edge, passes } = shown;
    const rows = lists.reduce((sum, list) => sum + list.rows.length, 0);
    drawControls(shown);
    find(".passing").textContent = describeCutOff(shown);
    find("h3").textContent = gene === null ? "All genes" : genes.fullName(gene);
    find(".all").hidden = gene === null;
    find(".download").textContent = `Download ${count(rows, "row")}`;
    find(".download").disabled = !rows;
    find(".meaning").textContent = network.meaning;
    find(".diagram").replaceChildren(...drawDiagram(shown, actions));
    find(".tables").replaceChildren(...drawLists(shown, columns.get(network), actions));
    find(".evidence").replaceChildren(...(edge === null ? [] : drawEvidence(network, edge, passes(edge))));
  });

  // A search is one step however many keys it takes, and so is the choice that ends it.
  const searchStep = () => (typing?.last === view ? "edit" : "step");
  const showFound = (gene) => showGene(gene, searchStep());

  function showGene(gene, kind = "step") {
    go({ ...atGene(gene), search: null }, gene === shown.gene ? "edit" : kind);
    find("h3").focus({ preventScroll: true }); // the button that was pressed is gone
    root.scrollIntoView();
    for (const part of [".view", "h3"]) find(part).scrollIntoView({ block: "nearest" }); // on a small screen
  }

  function showEdge(edge, { detail: clicks }) {
    go(shown.network.keys(edge));
    find(".evidence").scrollIntoView({ block: "nearest" });
    if (!clicks) document.activeElement.scrollIntoView({ block: "nearest" });
  }

  search.addEventListener("input", () => {
    const [kind, gene] = [searchStep(), genes.named(search.value)];
    const before = kind === "step" ? changed(view, { gene: data.genes[shown.gene] ?? null }) : typing.before;
    go({ ...(gene !== null && atGene(gene)), search: search.value || null }, kind, before);
    typing = { before, last: view };
    root.scrollIntoView();
  });
  search.addEventListener("keydown", ({ key }) => {
    const [best] = key === "Enter" && search.value.trim() ? genes.matching(search.value) : [];
    if (best !== undefined) showFound(best);
  });
  slider.addEventListener("input", () => go({ ...firstPages, cut: shown.criterion.stops[slider.value] }, "drag"));
  box.addEventListener("input", () => go({ ...firstPages, cut: box.value }));
  by.addEventListener("change", () => go({ ...firstPages, by: by.value, cut: null }));
  onlyNew?.addEventListener("change", () => go({ ...firstPages, new: onlyNew.checked ? 1 : null }));
  choice?.addEventListener("change", () => {
    const network = networks[choice.selectedIndex].name;
    go({ ...firstPages, ...NO_EDGE, network, by: null, cut: null }, "step");
  });
  find(".all").addEventListener("click", () => showGene(null));
  find(".download").addEventListener("click", () => {
    const { network, gene, lists } = shown;
    const about = gene === null ? "shown" : data.genes[gene].replace(/[^\w.-]+/g, "_");
    saveFile(`${network.name}_${about}.csv`, network.csv(lists.flatMap(({ rows }) => rows)));
  });
}

document.querySelectorAll("#explorer").forEach(setUpExplorer);
