import re
import subprocess
import sys

import pytest

from grnfit.cli import terminal
from grnfit.cli.main import whole_command
from grnfit.cli.terminal import show_summary
from grnfit.common.version import VERSION
from tests.helpers import grnfit, run_record


def leaves(command, path=()):
    if not hasattr(command, "commands"):
        yield path, command
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from leaves(subcommand, (*path, name))


COMMANDS = dict(leaves(whole_command()))


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_help_has_an_example_and_explains_every_option(path):
    text = grnfit(*path, "--help").stdout
    assert f"Example: grnfit {' '.join(path)} " in text.replace("\n", " ")
    assert all(parameter.help for parameter in COMMANDS[path].params)
    for each in COMMANDS[path].params:
        listed = re.search(rf"^  (\S+, )?{each.opts[0]}[ ,]", text, re.MULTILINE)
        assert each.opts[0][0] != "-" or bool(listed) != each.hidden, each.name
    assert "None" not in text


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_short_help_fits_a_screen(path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    text = grnfit(*path, "-h").stdout
    assert len(text.splitlines()) <= 30
    if "--help has all" in text:
        assert text.count("Example:") == 2
        assert len(re.findall("^  -", text, re.MULTILINE)) <= 14


def test_no_help_imports_a_numeric_library():
    script = (
        "import sys; from grnfit.cli.main import run; "
        f"[run([*path, flag]) for path in {[(), *COMMANDS]} for flag in ('-h', '--help')]; "
        "sys.exit(' '.join({'numpy', 'pandas', 'scipy', 'numba'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stderr, done.returncode) == ("", 0)


@pytest.fixture
def course(tmp_path):
    grnfit("simulate", "renet", "--genes", 10, "-o", tmp_path)
    return tmp_path / "expression.csv"


def test_an_option_that_does_nothing_is_hidden_but_accepted(course, tmp_path):
    assert "--matrix" not in grnfit("rank", "--help").stdout
    grnfit("rank", course, "--evidence", "same-time", "--matrix", "dense", "-o", tmp_path / "out")


def test_a_log_of_both_streams_has_each_warning_once(course, tmp_path):
    (listed := tmp_path / "regulators.txt").write_text("G1\nG2\nG3\nabsent\n")
    done = grnfit("renet", course, "--regulators", listed, "-o", tmp_path / "out")
    (warning,) = run_record(tmp_path / "out")["warnings"]
    assert (done.stderr.count(warning), done.stdout.count(warning)) == (1, 0)
    assert re.search("^Warnings +1, on stderr", done.stdout, re.MULTILINE)


def test_advice_on_memory_names_only_the_commands_own_options(course, tmp_path, monkeypatch):
    own, advice = grnfit("rank", "--help").stdout, []
    for module in ("renet.inputs", "renet.lagged.scoring"):
        monkeypatch.setattr(f"grnfit.{module}.require_memory", lambda _, *text: advice.extend(text))
    grnfit("rank", course, "--evidence", "lagged", "-o", tmp_path / "out")
    flags = set(re.findall(r"--[\w-]+", " ".join(advice)))
    assert "--shard" in flags
    assert [flag for flag in flags if f" {flag} " not in own] == []


def test_help_groups_the_options_and_shows_their_defaults():
    text = " ".join(grnfit("renet", "--help").stdout.split())
    assert text.startswith("Usage: grnfit renet DATA -o DIR [OPTIONS]")
    assert text.index("Tuning:") < text.index("--gamma G") < text.index("Ranking:")
    assert "more gives fewer edges. [default: 0.5]" in text


def test_the_shell_can_complete_commands_and_options(monkeypatch):
    monkeypatch.setenv("_GRNFIT_COMPLETE", "complete_bash")
    for words, expected in (("grnfit gl", "glse"), ("grnfit renet --hub", "--hub-weight")):
        monkeypatch.setenv("COMP_WORDS", words)
        monkeypatch.setenv("COMP_CWORD", str(words.count(" ")))
        assert grnfit().stdout.split() == [expected]


def test_the_version_is_shown():
    assert grnfit("--version").stdout == f"grnfit {VERSION}\n"


def test_names_in_a_summary_stay_text(capsys):
    show_summary({"Strongest": ["[red]a[/red]", "\x1b[2Jb"], "Notes": [], "Wrote": "out"})
    assert capsys.readouterr().out.splitlines() == [
        "Strongest  [red]a[/red]",
        "           \\x1b[2Jb",
        "Wrote      out",
    ]


def test_a_log_file_gets_few_plain_lines(capsys, monkeypatch):
    clock = iter(range(1000))
    monkeypatch.setattr(terminal.time, "monotonic", lambda: next(clock))
    with terminal.show_progress(quiet=False) as report:
        for done in range(1, 31):
            report("Fitting", done, 50)
    assert capsys.readouterr().err.splitlines() == [
        "Fitting: 5 of 50 (10%) after 5 s",
        "Fitting: 10 of 50 (20%) after 10 s",
        "Fitting: 20 of 50 (40%) after 20 s",
    ]
