"""What a column's heading says about its content."""

import re
from collections.abc import Iterable

_UNIT = r"(?:in)?(?:s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?|w|wks?|weeks?|hp[fi])"
_ID = r"(?:s|ids?|names?)?"

# Each pattern must match the whole heading, in lower case and without punctuation.
TIME = re.compile(rf"time(?:points?)?{_UNIT}?")
SERIES = re.compile(rf"series{_ID}|timeseries")
SAMPLE = re.compile(
    rf"(?:sample|cell|array|patient|subject|barcode|obs|observation){_ID}|condname|geoaccession"
)
GENE = re.compile(
    rf"(?:gene|probe|probeset|transcript|feature|orf|locus|protein){_ID}|idref|locustag|trackingid"
    r"|(?:gene|hgnc|hugo|mgi)?symbols?|(?:ensembl|entrez)(?:gene)?(?:id)?|systematicname|yorf"
    r"|genestableid"
)
SYMBOL = re.compile(r"(?:official|approved)?(?:gene|hgnc|hugo|mgi)?symbols?|(?:gene|feature)names?")
NAME = re.compile(r"|ids?|names?|index|rownames?|unnamed0|identifier")
COURSE = re.compile(
    rf"(?:(?:bio(?:l|logical)?)?rep(?:licate)?|branch|lineage|culture|donor)(?:{_ID}|no|num(?:ber)?)"
)
ABOUT_SAMPLES = re.compile(rf"(?:batch|condition|group|treatment|experiment){_ID}|{COURSE.pattern}")
UNIT = re.compile(r"(?:time(?:points?)?)?units?")
ABOUT_GENES = re.compile(
    r"description|genetitle|chr|chrom|chromosome|strand|gweight"
    r"|(?:gene)?(?:start|end|length)(?:bp|position)?"
    r"|" + GENE.pattern
)
TOTAL = re.compile(r"(?:grand)?totals?|sum|mean|average")
STATISTIC = re.compile(
    r".*detectionp(?:val|value)?|.*abscall|basemean|log2?(?:foldchange|fc)|lfcse|aveexpr"
    r"|logcpm|[pq]val(?:ue)?|padj|adjpval|fdr"
)
# Not surely the time of a course, but surely not a gene.
DURATION = re.compile(r"pseudotime\d*|(?:minute|hour|day|week)s?")
BRANCH_TIME = re.compile(r".*pseudotime.*|(?:curve|lineage)\d+")
VALUE = re.compile(r"values?|expr(?:ession)?|counts?|level|abundance|intensity|tpm|[fr]pkm")
# What R and pandas call the row numbers of a file that they read back.
ROW_NUMBERS = re.compile(r"X(?:\.\d)?|index|level_\d|\.\.\.\d|Unnamed: 0(?:\.\d)?")
_END = r"(?:s|genes?|ids?|names?|nodes?|symbols?|genesymbol|genename)?"
SOURCE = re.compile(
    rf"(?:source|src|from|regulator|regulatory|tf|transcriptionfactor|predictor|parent){_END}"
)
TARGET = re.compile(rf"(?:target|dest|to|regulated|tg|response|child){_END}")

_PUNCTUATION = re.compile(r"[\W_]+")
_ROLES = (
    *("time", "series", "rep", "batch", "cond", "group", "treat", "exper", "sample"),
    *("pseudo", "minute", "hour", "day", "week", "bio", "branch", "lineage", "culture", "donor"),
)
_ROLE = re.compile(rf"\0(?:{'|'.join(_ROLES)})")


def plain(heading: str) -> str:
    return _PUNCTUATION.sub("", heading).lower()


def says(pattern: re.Pattern[str], heading: str) -> bool:
    return pattern.fullmatch(plain(heading)) is not None


def says_any(heading: str, *patterns: re.Pattern[str]) -> bool:
    return any(says(pattern, heading) for pattern in patterns)


def find(pattern: re.Pattern[str], names: Iterable[str]) -> list[str]:
    return [name for name in names if says(pattern, name)]


def heads_names(heading: str) -> bool:
    return says_any(heading, NAME, SAMPLE, GENE)


def role_candidates(names: list[str]) -> list[str]:
    """The few of many gene names that may be a time, a series or a sample annotation instead."""
    if not _ROLE.search("\0".join(["", *names]).lower()):
        return []
    return [name for name in names if name.lower().startswith(_ROLES)]
