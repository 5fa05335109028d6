"""``-h`` and ``--help`` as plain text. typer's own panels take longer to draw than all the rest."""

from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand, TyperGroup

WIDEST = 100
DOZEN = 12
OTHER = "Other"
EXAMPLE = "Example:"
SETTINGS: dict[str, Any] = {"help_option_names": ["-h", "--help"], "max_content_width": WIDEST}

Row = tuple[str, str, str]
"""The group of a command or parameter, how it is written, and what it does."""


class _Grouped:
    help: str | None

    def format_help_text(self, ctx: Any, formatter: Any) -> None:
        for number, paragraph in enumerate((self.help or "").split("\n\n")):
            if paragraph.startswith(EXAMPLE):  # unwrapped, so that it can be copied
                formatter.write_paragraph()
                for example in paragraph.split(EXAMPLE)[1:]:
                    formatter.write(" ".join([EXAMPLE, *example.split()]) + "\n")
            elif number == 0 or not _is_brief(ctx):
                formatter.write_paragraph()
                formatter.write_text(paragraph)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        if _is_brief(ctx):
            common = ctx.command.callback.common
            needed = [each for each in _shown(ctx) if each.required or each.name in common]
            rows = [("Main options (--help has all)", *_row(each, True)[1:]) for each in needed]
        else:
            commands = getattr(self, "commands", {}).items()
            rows = [(_panel(each, "Commands"), name, _purpose(each)) for name, each in commands]
            rows += map(_row, _shown(ctx))
        width = max(len(term) for _, term, _ in rows)
        for panel in dict.fromkeys(panel for panel, _, _ in rows):
            entries = [(term.ljust(width), text) for each, term, text in rows if each == panel]
            with formatter.section(panel):
                formatter.write_dl(entries, col_max=width)


class Command(_Grouped, TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*_required(self.params), "[OPTIONS]"]


class Group(_Grouped, TyperGroup):
    pass


def _shown(ctx: Any) -> list[Any]:
    return [each for each in ctx.command.get_params(ctx) if not each.hidden]


def _is_brief(ctx: Any) -> bool:
    """A command with many options shows them all for --help alone. ``obj`` is the command line."""
    optional = [each for each in _shown(ctx) if not each.required]
    return "--help" not in ctx.obj and len(optional) > DOZEN + 2  # --debug and --help


def _panel(item: Any, otherwise: str) -> str:
    return item.rich_help_panel if isinstance(item.rich_help_panel, str) else otherwise


def _purpose(command: Any) -> str:
    return " ".join(command.help.split("\n\n")[0].split())


def _required(parameters: Iterable[Any]) -> list[str]:
    return [
        f"{min(each.opts, key=len)} {each.metavar}" if _is_option(each) else each.metavar
        for each in parameters
        if each.required
    ]


def _is_option(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "option")


def _row(parameter: Any, brief: bool = False) -> Row:
    if not _is_option(parameter):
        return "Arguments", parameter.metavar, parameter.help
    flags = sorted(parameter.opts, key=lambda flag: flag[1] == "-")
    term, text = flags[0] if brief else ", ".join(flags), parameter.help
    if not parameter.is_flag:
        term += f" {parameter.metavar}"
        shown = parameter.show_default
        default = shown if isinstance(shown, str) else parameter.default
        if not parameter.required and default is not None:
            text += f" [default: {default}]"
    return _panel(parameter, OTHER), term, text
