// What the reader has chosen (a network, a gene, a cut-off, an edge), and the controls that choose.

const MOST_MATCHES = 8;

// Whole names first, then those that start with the text, then those that hold it.
function geneFinder(genes) {
  const lowered = genes.map((name) => name.toLowerCase());
  return (text) => {
    const wanted = text.trim().toLowerCase();
    const grade = (gene) =>
      (genes[gene] !== text.trim()) + (lowered[gene] !== wanted) + !lowered[gene].startsWith(wanted);
    const found = [...genes.keys()].filter((gene) => lowered[gene].includes(wanted));
    return found.sort((a, b) => grade(a) - grade(b));
  };
}

function saveFile(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function edgeColumns(network, actions) {
  const plain = (name) => ({
    name,
    number: network.types[name] !== "bool",
    value: (edge) => network.cell(name, edge),
  });
  const end = (name) => ({
    name,
    value: (edge) => network.cell(name, edge),
    show(edge) {
      const click = (event) => {
        event.stopPropagation();
        actions.showGene(network.columns[name][edge]);
      };
      return html("button", { class: "gene", click }, network.cell(name, edge));
    },
  });
  const sign = {
    name: "sign",
    value: (edge) => Number(network.isPositive(edge)),
    show(edge) {
      const kind = network.isPositive(edge) ? "positive" : "negative";
      const settings = { class: `arrow ${kind}`, "aria-label": `Evidence for ${network.title(edge)}` };
      return html("button", settings, network.arrow(edge));
    },
  };
  const others = [network.measure, "lag", "q_value", "in_prior"].filter((name) => network.columns[name]);
  return [end("source"), sign, end("target"), ...others.map(plain)];
}

function setUpExplorer(root) {
  const find = (selector) => root.querySelector(selector);
  const [search, slider, least] = [".search", "[type=range]", "[type=number]"].map(find);
  const data = dataOf(root);
  const networks = data.networks.map((stored) => new Network(stored, data.genes));
  const [findGenes, drawEvidence] = [geneFinder(data.genes), evidenceDrawer(data)];
  const actions = { showGene, showEdge };
  let network, cutOff, shown;
  let [gene, edge, readerHasCut] = [null, null, false];

  function markEdge() {
    for (const node of root.querySelectorAll("[data-edge]")) {
      node.classList.toggle("chosen", Number(node.dataset.edge) === edge);
    }
    find(".evidence").replaceChildren(...(edge === null ? [] : drawEvidence(network, edge)));
  }

  function showEdge(chosen) {
    edge = chosen;
    markEdge();
    find(".evidence").scrollIntoView({ block: "nearest" });
  }

  function listTitle({ noun, edges, all, total }) {
    const others = (list) => list.filter((each) => !network.isOwn(each)).length;
    const [passing, held] = [others(edges), others(all)];
    const remarks = [
      passing < edges.length ? "Its own past is listed too." : "",
      passing < held ? `${counted(held - passing)} more are hidden by the settings above.` : "",
      held < total ? `${counted(total - held)} weaker ones are only in ${network.file}.` : "",
    ];
    const kind = network.measure === "score" ? `candidate ${noun}` : noun;
    return [html("h4", {}, count(passing, kind)), html("p", { class: "caption" }, remarks.join(" "))];
  }

  function tableOf(list, lists) {
    if (list.total === 0 && !list.all.length && lists.some(({ all }) => all.length)) return "";
    const rowSettings = (each) => ({
      "data-edge": each,
      class: each === edge ? "chosen" : "",
      click: () => showEdge(each),
    });
    const pageRows = lists.filter(({ edges }) => edges.length).length > 1 ? 5 : 10;
    const table = dataTable(edgeColumns(network, actions), { pageRows, rowSettings });
    table.fill(list.edges);
    const title = list.noun ? listTitle(list) : [];
    return html("div", { class: list.noun ?? "edges" }, ...title, ...(list.edges.length ? table.nodes : []));
  }

  function describeCutOff(passing) {
    const qValues = network.columns.q_value;
    const worst = qValues && passing.reduce((most, each) => Math.max(most, qValues[each]), 0);
    const text = [
      `Shown in the whole network: ${counted(passing.length)} of ${count(network.total, "edge")}`,
      qValues && passing.length ? `, with q-values up to ${worst.toPrecision(2)}.` : ".",
      cutOff <= (network.leftOutFrom ?? -1) ? " The page lacks some others that would pass." : "",
    ].join("");
    find(".passing").textContent = text;
    slider.setAttribute("aria-valuetext", `${network.measure} ${asText(cutOff)}`);
  }

  function update() {
    const known = find("[type=checkbox]")?.checked && network.columns.in_prior;
    const passes = (each) => network.sizes[each] >= cutOff && !known?.[each];
    const passing = network.edges.filter(passes);
    const lists =
      gene === null
        ? [{ edges: passing }]
        : network.around(gene).map((list) => ({ ...list, all: list.edges, edges: list.edges.filter(passes) }));
    shown = lists.flatMap((list) => list.edges);
    if (!shown.includes(edge)) edge = shown.find((each) => !network.isOwn(each)) ?? shown[0] ?? null;
    describeCutOff(passing);
    find("h3").textContent = gene === null ? "All genes, best edges first" : data.genes[gene];
    find(".all").hidden = gene === null;
    find(".download").textContent = `Download ${count(shown.length, "edge")}`;
    find(".download").disabled = !shown.length;
    find(".diagram").replaceChildren(...drawDiagram(network, gene, lists, actions));
    find(".tables").replaceChildren(...lists.map((list) => tableOf(list, lists)));
    markEdge();
  }

  // Until the reader sets a cut-off, it gives way so that a gene shows its best regulator.
  function visit(chosen) {
    [gene, edge] = [chosen, null];
    if (readerHasCut) return update();
    const around = gene === null ? [] : network.around(gene).flatMap((list) => list.edges);
    const best = around.find((each) => !network.isOwn(each)) ?? around[0];
    cutAt(Math.min(network.start, network.sizes[best] ?? Infinity));
  }

  // Each gene is a step in the browser's history, and has an address that can be sent.
  function showGene(chosen, typing = false) {
    if (chosen !== gene) {
      const address = chosen === null ? "explore" : new URLSearchParams({ gene: data.genes[chosen] });
      history.pushState({ gene: chosen }, "", `#${address}`);
    }
    visit(chosen);
    if (typing) return;
    search.value = "";
    suggest();
    find("h3").focus(); // the button that was pressed is gone
  }

  function suggest() {
    const text = search.value.trim();
    const { source: targets, target: sources } = network.degrees;
    const degree = (each) => targets[each] + (network.directed ? 0 : sources[each]);
    const hubs = () => new Set(network.edges.slice(0, 200).map((each) => network.sources[each]));
    const found = text ? findGenes(text) : [...hubs()].filter(degree);
    const buttons = found
      .slice(0, MOST_MATCHES)
      .map((each) => html("button", { click: () => showGene(each) }, data.genes[each]));
    let words = text ? `${count(found.length, "gene")} found:` : "Try:";
    if (!found.length) words = text ? "No gene of this run has such a name." : "";
    find(".matches").replaceChildren(html("span", {}, words), ...buttons);
    return text ? found[0] : undefined;
  }

  // The gene, if the search box holds its whole name.
  function named(found) {
    return data.genes[found]?.toLowerCase() === search.value.trim().toLowerCase() ? found : undefined;
  }

  function cutAt(value, control) {
    [cutOff, readerHasCut] = [value, Boolean(control)];
    if (control !== least) least.value = Number(value.toPrecision(4));
    if (control !== slider) slider.value = network.stops.findLastIndex((stop) => stop <= value);
    update();
  }

  function showNetwork(place) {
    [network, readerHasCut] = [networks[place], false];
    slider.max = network.stops.length - 1;
    find(".least span").textContent = `Minimum ${network.measure === "weight" ? "size" : network.measure}`;
    find(".meaning").textContent = network.meaning;
    suggest();
    visit(gene);
  }

  search.addEventListener("input", () => {
    const best = named(suggest());
    if (best !== undefined) showGene(best, true);
  });
  search.addEventListener("keydown", ({ key }) => {
    const best = key === "Enter" ? suggest() : undefined;
    if (best !== undefined) showGene(best);
  });
  slider.addEventListener("input", () => cutAt(network.stops[slider.value], slider));
  least.addEventListener("input", () => cutAt(Number(least.value), least));
  find("select")?.addEventListener("change", ({ target }) => showNetwork(target.selectedIndex));
  find("[type=checkbox]")?.addEventListener("change", update);
  find(".all").addEventListener("click", () => showGene(null));
  find(".download").addEventListener("click", () => {
    const about = gene === null ? "shown" : data.genes[gene].replace(/[^\w.-]+/g, "_");
    saveFile(`${network.name}_${about}.csv`, network.csv(shown));
  });
  addEventListener("popstate", ({ state }) => {
    if (state) visit(state.gene);
  });

  search.value = new URLSearchParams(location.hash.slice(1)).get("gene") ?? "";
  if (search.value) gene = named(findGenes(search.value)[0]) ?? null;
  history.replaceState({ gene }, "");
  showNetwork(0);
  if (search.value) root.scrollIntoView();
}

document.querySelectorAll("#explorer").forEach(setUpExplorer);
