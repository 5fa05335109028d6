// The run's genes, each of which may have a second name, such as a symbol beside an identifier.

const MOST_MATCHES = 8;

class Genes {
  constructor({ genes, otherNames }) {
    Object.assign(this, { names: genes, others: otherNames });
    this.lowered = [genes, otherNames].map((names) => names.map((name) => name.toLowerCase()));
    this.matching = remembering((text) => this.search(text));
    this.named = remembering((text) => this.withName(text));
  }

  fullName(gene) {
    return this.others[gene] ? `${this.names[gene]} (${this.others[gene]})` : this.names[gene];
  }

  // The gene of this whole name, or null. Case counts only where it tells two apart.
  withName(text = "") {
    const exact = [this.names, this.others].map((names) => names.indexOf(text));
    const loose = this.lowered.map((names) => names.indexOf(text.trim().toLowerCase()));
    return text.trim() ? ([...exact, ...loose].find((gene) => gene >= 0) ?? null) : null;
  }

  // Whole names first, then those that start with the text, then those that hold it.
  search(text) {
    const [wanted, named] = [text.trim().toLowerCase(), this.withName(text)];
    const either = (test) => (gene) => this.lowered.some((names) => names[gene] && test(names[gene]));
    const [whole, starts] = [either((name) => name === wanted), either((name) => name.startsWith(wanted))];
    const found = [...this.names.keys()].filter(either((name) => name.includes(wanted)));
    const grades = [found.filter((gene) => gene === named), found.filter(whole), found.filter(starts)];
    return [...new Set([...grades.flat(), ...found])];
  }

  // The buttons under the search box: what the text finds, or else the network's hubs.
  suggestions(text, network, showGene) {
    const best = network.edges.slice(0, 200).filter((edge) => !network.isOwn(edge));
    const found = text.trim() ? this.matching(text) : [...new Set(best.map((edge) => network.sources[edge]))];
    const buttons = found
      .slice(0, MOST_MATCHES)
      .map((gene) => html("button", { click: () => showGene(gene) }, this.fullName(gene)));
    const words = found.length ? `${count(found.length, "gene")} found:` : "No gene of this run has such a name.";
    return [html("span", {}, text.trim() ? words : found.length ? "Try:" : ""), ...buttons];
  }
}
