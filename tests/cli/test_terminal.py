import re

import pytest
import typer

from grnfit.cli import progress
from grnfit.cli.main import build_app
from grnfit.cli.terminal import show_summary
from grnfit.common.version import VERSION
from tests.helpers import grnfit


def leaves(command, path=()):
    if not hasattr(command, "commands"):
        yield path, command
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from leaves(subcommand, (*path, name))


COMMANDS = dict(leaves(typer.main.get_command(build_app())))


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_help_has_an_example_and_explains_every_option(path):
    text = re.sub(r"\x1b\[[\d;]*m", "", grnfit(*path, "--help").stdout)
    assert f"Example: grnfit {' '.join(path)} " in text
    assert all(parameter.help for parameter in COMMANDS[path].params)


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
