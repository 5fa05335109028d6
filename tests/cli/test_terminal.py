import pytest

from grnfit.cli import progress
from grnfit.cli.main import whole_command
from grnfit.cli.terminal import show_summary
from grnfit.common.version import VERSION
from tests.helpers import grnfit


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
    flags = [flag for each in COMMANDS[path].params for flag in each.opts if flag[0] == "-"]
    assert [flag for flag in flags if flag not in text] == []
    assert "None" not in text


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
    monkeypatch.setattr(progress.time, "monotonic", lambda: next(clock))
    with progress.show_progress(quiet=False) as report:
        for done in range(1, 31):
            report("Fitting", done, 50)
    assert capsys.readouterr().err.splitlines() == [
        "Fitting: 5 of 50 (10%) after 5 s",
        "Fitting: 10 of 50 (20%) after 10 s",
        "Fitting: 20 of 50 (40%) after 20 s",
    ]
