"""Names of genes and samples: repeats, dates and formulas among them, and matching two sets."""

import re
import shlex
import unicodedata
from collections import Counter
from collections.abc import Callable, Container, Iterable, Sequence
from itertools import chain, islice, takewhile
from typing import TypeVar

from .errors import InputError
from .messages import count, note, quoted, warn

Name = TypeVar("Name")

_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
# Dec-1 and Oct-4 are real symbols; a spreadsheet writes two digits after the month.
_DATE = re.compile(
    rf"\n(\d\d?-{_MONTH}(?:-\d+)?|{_MONTH}-\d\d|\d{{4}}-\d\d-\d\d|\d\d?/\d\d?/\d{{2,4}})(?=\n)"
)
FORMULA = re.compile(r"'*[=+\-@]")  # a name that gets an apostrophe before it
# Only accessions have versions: H3.3 and RP11-34P13.7 are symbols.
_VERSIONED = re.compile(r"(ENS[A-Z]*\d+|[NX][MRP]_\d+|uc\d{3}[a-z]{3}|\D.*\d{5})\.\d+(_PAR_Y)?")
# As pySCENIC, SCENIC and SCENIC+ write them: GATA1(+), GATA1_extended (45g), GATA1_direct_+/-.
_REGULON = re.compile(
    r"(.+?)(?:_(?:extended|direct))?(?=[ _(])"
    r"(?:[ _]?\(([+-])\)|_([+-])(?:[/_][+-])?)?(?:[ _]?\(\d+[gr]\))?(?<![ _]),?"
)
_PUNCTUATION = re.compile(r"[\W_]")
_NAMES_TRIED = 10


def strip_version(name: str) -> str:
    """ENSG00000141510.17 becomes ENSG00000141510."""
    match = _VERSIONED.fullmatch(name) if "." in name else None
    return match[1] + (match[2] or "") if match else name


def regulon_of(name: str) -> tuple[str, int]:
    """The regulator and the sign in a regulon's name. Any other name is itself, and positive."""
    match = _REGULON.fullmatch(name)
    return (match[1], -1 if "-" in match.group(2, 3) else 1) if match else (name, 1)


def unescape(name: str) -> str:
    """Take off the apostrophe that keeps a spreadsheet from running a name as a formula."""
    return name[1:] if name[:1] == "'" and FORMULA.match(name) else name


def repeated(names: Sequence[Name]) -> list[Name]:
    if len(set(names)) == len(names):
        return []
    return [name for name, times in Counter(names).items() if times > 1]


def shared_start(names: Iterable[str]) -> str:
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in alike)


def numbered(names: Iterable[str]) -> list[tuple[str, int]]:
    """Each name, with the number of times that it came before."""
    seen: Counter[str] = Counter()
    pairs = []
    for name in names:
        pairs.append((name, seen[name]))
        seen[name] += 1
    return pairs


def warn_about_dates(genes: Sequence[str], label: str) -> None:
    if dates := _DATE.findall("\n" + "\n".join(genes) + "\n"):
        warn(
            f"{label}: a spreadsheet has probably turned {count(len(dates), 'gene symbol')} into "
            f"dates ({quoted(dates)}). The names are kept as they are."
        )


def fold_case(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def case_hint(wanted: Iterable[str], available: Iterable[str], *, genes: bool = False) -> str:
    """A sentence on letter case if that is why a name was not found, or nothing."""
    folded = {fold_case(name): name for name in available}
    for name in wanted:
        if (other := folded.get(fold_case(name))) is not None:
            by_case = name.casefold() == other.casefold()
            cause = "Letter case" if by_case else "The coding of accents"
            remedy = "; --ignore-case matches them" if genes else ", and names must match exactly"
            return f" {cause} differs ('{name}' and '{other}'){remedy}."
    return ""


def spelt_as(names: Iterable[str], genes: Iterable[str]) -> dict[str, str]:
    """The names that are no genes but for their letter case, each with the one gene that it is."""
    exact, alike = set(genes), dict[str, str | None]()
    for gene in exact:
        alike[fold_case(gene)] = None if fold_case(gene) in alike else gene
    return {n: own for n in names if n not in exact and (own := alike.get(fold_case(n)))}


def matched_by_case(names: Iterable[str], genes: Iterable[str]) -> dict[str, str]:
    """What ``--ignore-case`` renames, which the summary then tells."""
    if spelling := spelt_as(names, genes):
        name, gene = next(iter(spelling.items()))
        note(
            f"--ignore-case matched {count(len(spelling), 'name')}, as '{name}' to '{gene}'. This "
            "is no orthology: namesakes may be unrelated, and orthologues named otherwise are lost."
        )
    return spelling


def refuse_other_case(names: Iterable[str], genes: Iterable[str], what: str) -> str:
    """Refuse names that mostly match by their letter case alone. If a few do, give a hint."""
    names, genes = dict.fromkeys(names), set(genes)
    found = len(genes.intersection(names))
    by_case = spelt_as(names, genes.difference(names))
    hint = case_hint(by_case, by_case.values(), genes=True)
    if len(by_case) > found:
        raise InputError(
            f"{f'Only {found:,}' if found else 'None'} of the {len(names):,} {what} "
            f"{'are' if found > 1 else 'is'} in the data, and {len(by_case):,} "
            f"{'more ' if found else ''}would be but for their spelling.{hint}"
        )
    return hint


def warn_of_spellings(names: Iterable[str], what: str, genes: Container[str] = ()) -> None:
    """Of names that differ only in letter case, spaces or a full stop, unless all are ``genes``."""
    spellings: dict[str, list[str]] = {}
    for name in sorted(set(names)):
        key = re.sub(r"[\s_]+|\.(?!\d)", "", fold_case(name))
        spellings.setdefault(key if len(key) > 1 else name, []).append(name)  # A and a are alleles
    doubtful = (own for own in spellings.values() if own[1:] and any(n not in genes for n in own))
    if alike := next(doubtful, None):
        warn(f"{quoted(alike)} were read as different {what}. If they are one, spell them alike.")


def near_miss(
    wanted: Sequence[str], available: Iterable[str], *, samples: bool = False, exact: bool = False
) -> str:
    """A sentence on what keeps two sets of names apart, with its remedy, or nothing.

    ``exact`` says that these are names to which ``--ignore-case`` does not apply.
    """
    others = list(available)
    if hint := case_hint(wanted, others, genes=not (samples or exact)):
        return hint
    if pair := _alike(wanted, others, strip_version):
        return f" Only the versions differ ({pair}); --strip-versions takes them off."
    if pair := _alike(wanted, others, _as_r_leaves):
        return (
            f" The punctuation or a leading X differs ({pair}), as when R rewrites a header. "
            "Spell them alike, or have R read it with check.names = FALSE."
        )
    if pair := _alike(wanted, others, lambda name: re.sub(r"(?<!\d)0+(?=\d)", "", name)):
        return f" Only leading zeros differ ({pair}). Spell them alike."
    for short, long in ((wanted, others), (others, wanted)):
        if found := _common_affixes(short, long):
            name, longer, glob = found
            remedy = "Take it off, or map the names with --annotation."
            if samples and long is others:
                remedy = "Take it off in the sample sheet, or whichever file has it."
            elif samples:
                remedy = (
                    f"In the data, --columns {shlex.quote(glob)} takes it off a header, and "
                    f"--name-pattern {shlex.quote(glob.replace('*', '{sample}', 1))} off any names."
                )
            return f" A prefix or suffix keeps them apart ('{name}' and '{longer}'). {remedy}"
    for short, long in ((wanted, others), (others, wanted)):
        holding = {part: name for name in long for part in _PUNCTUATION.split(name)}
        held = [name for name in short if holding.get(name, name) != name and not name.isdecimal()]
        if 2 * len(held) > min(len(short), len(long)):
            return (
                f" One name is part of the other ('{held[0]}' and '{holding[held[0]]}'). Take off "
                f"the rest, or rename with {'--name-pattern' if samples else '--annotation'}."
            )
    return ""


def _as_r_leaves(name: str) -> str:
    return _PUNCTUATION.sub(".", name[1:] if re.match(r"X\d", name) else name)


def _alike(wanted: Sequence[str], others: list[str], key: Callable[[str], str]) -> str | None:
    by_key = {key(name): name for name in others}
    pairs = [(name, by_key[key(name)]) for name in wanted if key(name) in by_key]
    return "'{}' and '{}'".format(*pairs[0]) if 4 * len(pairs) > len(wanted) else None


def _common_affixes(short: Sequence[str], long: Sequence[str]) -> tuple[str, str, str] | None:
    """A name, the longer one that holds it, and a glob for the longer ones, if most are so."""
    present = set(short)
    first = ((name, longer) for longer in long[:_NAMES_TRIED] for name in short if name in longer)
    tried = chain(first, ((n, other) for n in short[:_NAMES_TRIED] for other in long if n in other))
    for name, longer in sorted(islice(tried, 200), key=lambda pair: -len(pair[0]))[:_NAMES_TRIED]:
        if not name or name == longer:
            continue
        before, _, after = longer.partition(name)
        # What follows may differ from name to name, as in TP53|7157 or wt_S1_L001.
        stem = re.split(r"\d", after)[0] or after
        for ending, rest, shown in ((after, "", ""), (stem, r"\d.*", "*")):
            pattern = re.compile(f"{re.escape(before)}(.+?){re.escape(ending)}{rest}")
            held = {match[1] for match in map(pattern.fullmatch, long) if match} & present
            if 2 * len(held) > min(len(present), len(long)) and (before or not after[0].isdigit()):
                return name, longer, f"{before}*{ending}{shown}"
    return None


def is_panel(measured: int, named: int, shared: int) -> bool:
    """Whether the data have too few genes to hold all those named, and hold a fair share."""
    return named - measured > min(measured, 100) and 10 * shared >= measured


def match_names(wanted: Iterable[str], available: Iterable[str], what: str) -> list[str]:
    """The distinct names of ``wanted`` that are ``available`` in the data, in the order wanted.

    ``what`` is a plural for messages, such as "regulators" or "genes of the network". No overlap
    is refused with examples from both sides; a partial one is a warning with counts, or a note
    where the data are a small panel of the genes named.
    """
    names = list(dict.fromkeys(map(str, wanted)))
    present = dict.fromkeys(map(str, available))
    if not names:
        raise InputError(f"No {what} were given; name at least one.")
    found = [name for name in names if name in present]
    absent, shared = [name for name in names if name not in present], set(found)
    if not found:
        hint = near_miss(absent, present) or " Use the same kind of identifier in both."
        raise InputError(
            f"None of the {what} ({quoted(names, 3)}) is in the data, "
            f"which has {quoted(present, 3)}.{hint}"
        )
    if absent:
        hint = refuse_other_case(names, present, what)
        # Where most names match, that one is part of another is chance, as with SOX2 and SOX2-OT.
        if len(absent) >= len(found):
            hint = near_miss(absent, [name for name in present if name not in shared])
        harmless = not hint and is_panel(len(present), len(names), len(found))
        (note if harmless else warn)(
            f"{len(found):,} of the {len(names):,} {what} are in the data; "
            f"{len(absent):,} left out: {quoted(absent)}.{hint}"
        )
    return found
