"""``-h`` and ``--help`` as plain text. typer's own panels take longer to draw than all the rest."""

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
            rows = [
                (_panel(each, "Commands"), name, " ".join(each.help.split("\n\n")[0].split()))
                for name, each in getattr(self, "commands", {}).items()
            ]
            rows += map(_row, _shown(ctx))
        width = max(len(term) for _, term, _ in rows)
        for panel in dict.fromkeys(panel for panel, _, _ in rows):
            entries = [(term.ljust(width), text) for each, term, text in rows if each == panel]
            with formatter.section(panel):
                formatter.write_dl(entries, col_max=width)


class Command(_Grouped, TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*(_row(each, True)[1] for each in self.params if each.required), "[OPTIONS]"]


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


def _row(parameter: Any, brief: bool = False) -> Row:
    if parameter.param_type_name != "option":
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
