"""Which axis of a table holds the genes. Only evidence decides; the shape never does."""

import re
import shlex
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ...messages import quoted, warn
from ...names import repeated
from .. import headings
from ..formats.table import Table
from ..options import NeedsOption, ReadOptions, parts_of, warn_and_advise
from .timed_names import times_in_names
from .times import parse_time

_OTHER = {"rows": "columns", "columns": "rows"}
SAMPLE_NAME = re.compile(
    r"(?:GSM|[SED]R[RXS]|SAM[NED]A?|(?i:sample|patient|cell)[ _.-]?)\d+|(?:TCGA|GTEX)[-.]"
    r"|.*[ACGT]{12}|.*(?i:[_.-]rep(?:licate)?_?\d+|\.bam|\.cel)$"
)
_NUMBERED_SAMPLE = re.compile(
    r"(?:s|lib|(?!gene|probe|feat|prot|var|reg|targ|tf)[a-z][a-z\d]+[_. -]r?)\d\d?", re.IGNORECASE
)
_GENE_NAME = re.compile(
    r"ENS[A-Z]*[GT]\d|ILMN_|[NX][MR]_\d|FBgn|WBGene|AT\dG\d|Y[A-P][LR]\d{3}[WC]|.*_at$"
)


@dataclass(frozen=True)
class Known:
    """What other inputs say of a table. Their names show its orientation."""

    genes: Collection[str] = ()
    samples: Collection[str] = ()
    fallback: str | None = None  # the orientation to assume if the names settle nothing
    sheet: Table | None = None  # of the samples
    sure_genes: Collection[str] = ()  # never annotations, whatever they are called


def name_column(table: Table) -> int:
    """The column that would hold the names of the rows, past any plain row numbers."""
    if table.genes_only or len(table.header) < 2 or not (heading := table.header[1]):
        return 0
    if table.counts_rows():
        return int(headings.heads_names(heading))
    # The row numbers of a filtered or sorted frame. Beside symbols they may be Entrez identifiers.
    numbered = not table.header[0] and not table.is_text[:, 0].any()
    names_rows = headings.plain(heading) in ("gene", "geneid", "sample", "sampleid")
    distinct = numbered and names_rows and not repeated(table.column(1))
    return int(distinct and table.is_text_column(1))


def axis_names(table: Table) -> dict[str, list[str]]:
    column = name_column(table)
    if not _has_row_names(table, column):
        return {"rows": [], "columns": table.header}
    return {"rows": table.column(column), "columns": table.header[column + 1 :]}


def _has_row_names(table: Table, column: int) -> bool:
    if len(table.header) == 1:
        return False
    heading = table.header[column]
    if not heading or headings.says(headings.SAMPLE, heading) or table.is_text_column(column):
        return True
    if headings.heads_names(heading):
        return not table.has_fractions(column)
    first = table.numbers[:, column]
    return bool((first == np.round(first)).all()) and len(np.unique(first)) == len(first)


def find_orientation(table: Table, options: ReadOptions, known: Known) -> tuple[str, str]:
    """The axis of the genes, and the evidence for it."""
    if options.genes_in:
        return options.genes_in, "--genes-in"
    if table.genes_in:
        return table.genes_in, "the format"
    if options.annotation is None and options.gene_column in table.header:
        return "rows", "--gene-column"
    axes = axis_names(table)
    if not axes["rows"] and not _has_time(table.header, options):
        return _without_row_names(table, options)
    heading = table.header[name_column(table)]
    by_heading = _by_heading(heading)
    of_samples = _axis_holding(axes, known.samples)
    axis = _OTHER[of_samples] if of_samples else _axis_holding(axes, known.genes)
    if axes["rows"] and axis:
        if by_heading and by_heading != axis:
            warn(
                f"{table.label}: the first heading is '{heading}', but the other inputs put "
                f"the genes in {axis}, and that is how it was read. --genes-in overrides this."
            )
        return axis, "the names in the other inputs"
    if known.fallback:
        return known.fallback, "--genes-in"
    untimed = table.is_text_column(0) and not any(map(parse_time, axes["rows"][:20]))
    if headings.says(headings.TIME, heading) and untimed and _has_times_in_header(table):
        return "rows", "the times in the header"
    if _has_time(table.header, options):
        return "columns", "the time column"
    if _has_time(axes["rows"], options):
        return "rows", "the time row"
    by_kind = _by_kind_of_names(axes)
    if by_heading and by_kind == _OTHER[by_heading]:
        warn_and_advise(
            f"{table.label}: the first heading is '{heading}', but the names in the rows "
            f"({quoted(axes['rows'][:2])}) and columns ({quoted(axes['columns'][:2])}) put the "
            f"genes in {by_kind}, and that is how it was read. --genes-in overrides this.",
            genes_in=by_kind,
        )
        return by_kind, "the kind of names"
    if by_heading and not by_kind and _seem_swapped(axes[by_heading], axes[_OTHER[by_heading]]):
        warn_and_advise(
            f"{table.label}: going by the first heading, '{heading}', the genes are "
            f"{quoted(axes[by_heading], 2)}, but those look like samples. If they are, give "
            f"--genes-in {_OTHER[by_heading]}.",
            genes_in=_OTHER[by_heading],
        )
    if by_heading:
        return by_heading, f"the heading '{heading}'"
    if _has_times_in_header(table):
        return "rows", "the times in the header"
    if not (headings.heads_names(heading) or table.is_text_column(0)):
        return _without_row_names(table, options)
    if times_in_names(axes["rows"], bare=False):
        return "columns", "the times in the first column"
    raise NeedsOption(
        f"{table.label}: nothing says whether the genes are in rows ({quoted(axes['rows'], 2)}) or "
        f"in columns ({quoted(axes['columns'], 2)}). Give --genes-in rows or --genes-in columns.",
        "genes_in",
        # Only what inspect tries first: text beside the names most often describes genes.
        by_kind or ("rows" if len(table.header) > 2 and table.is_text_column(1) else "columns"),
    )


def _without_row_names(table: Table, options: ReadOptions) -> tuple[str, str]:
    """A later column of genes may name the rows, or say what each sample had knocked out."""
    for k, heading in enumerate(table.header):
        if table.is_text[0, k] and headings.says(headings.GENE, heading):
            names = table.column(k)
            if 2 * len(set(names)) > len(names) and heading not in options.named_annotations():
                warn_and_advise(
                    f"{table.label}: the rows were read as samples. If they are the genes in "
                    f"'{heading}', give --gene-column {shlex.quote(heading)}.",
                    gene_column=heading,
                )
    return "columns", "the lack of row names"


def _by_kind_of_names(axes: dict[str, list[str]]) -> str | None:
    """The axis of the genes, where accessions, barcodes or times show it and nothing disagrees."""
    votes = set()
    for axis, names in axes.items():
        some = names[:: 1 + len(names) // 100]
        for pattern, vote in ((_GENE_NAME, axis), (SAMPLE_NAME, _OTHER[axis])):
            if sum(bool(pattern.match(name)) for name in some) > max(1, 0.7 * len(some)):
                votes.add(vote)
        timed = times_in_names(names, bare=False)
        if timed and timed[0].min() == 0 and len(names) > 2:
            votes.add(_OTHER[axis])
    return votes.pop() if len(votes) == 1 else None


def _seem_swapped(genes: list[str], samples: list[str]) -> bool:
    """Samples tend to be numbered, as in ctrl_1, ctrl_2 and s1, whereas gene symbols all differ."""
    numbered = all(map(_NUMBERED_SAMPLE.fullmatch, genes[:100]))
    stems = [len({name.rstrip("0123456789") for name in own}) for own in (genes, samples)]
    return numbered and 2 * stems[0] <= len(genes) > 3 and 2 * stems[1] > len(samples) > 3


def _by_heading(heading: str) -> str | None:
    if headings.says(headings.SAMPLE, heading):
        return "columns"
    return "rows" if headings.says(headings.GENE, heading) else None


def _axis_holding(axes: dict[str, list[str]], names: Collection[str]) -> str | None:
    """The axis that has some of the names, if the other has next to none."""
    if not names:
        return None
    hits = {axis: len(set(names).intersection(own)) for axis, own in axes.items()}
    if not any(hits.values()):
        # In another letter case they still show the axis, and matching explains what is wrong.
        folded = set(map(str.casefold, names))
        hits = {axis: len(folded.intersection(map(str.casefold, axes[axis]))) for axis in axes}
    return next((axis for axis in axes if hits[axis] > 20 * hits[_OTHER[axis]]), None)


def _has_time(names: list[str], options: ReadOptions) -> bool:
    if any(given in names for given in parts_of(options.time, options.series)):
        return True
    return not options.time and bool(headings.find(headings.TIME, headings.role_candidates(names)))


def _has_times_in_header(table: Table) -> bool:
    column = name_column(table)
    numeric = np.flatnonzero(~np.isnan(table.numbers[:50]).all(axis=0))
    names = [table.header[k] for k in numeric if k > column]
    if times_in_names(names, bare=False):
        return True
    # Plain numbers may as well be probe identifiers, or the default labels of pandas.
    found = times_in_names(names, bare=True)
    if found is None or table.counts_rows():
        return False
    times = found[0]
    return len(set(times)) < len(times) or (times.min() <= 100 and times.max() <= 20_000)
