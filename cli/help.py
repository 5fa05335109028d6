"""``--help`` as plain text in groups. typer's own panels take longer to draw than all the rest."""

from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand, TyperGroup

WIDEST = 100
OTHER = "Other"
SETTINGS: dict[str, Any] = {"help_option_names": ["-h", "--help"], "max_content_width": WIDEST}


class _Grouped:
    help: str | None

    def format_help_text(self, ctx: Any, formatter: Any) -> None:
        for paragraph in (self.help or "").split("\n\n"):
            formatter.write_paragraph()
            if paragraph.startswith("Example:"):  # unwrapped, so that it can be copied
                formatter.write(" ".join(paragraph.split()) + "\n")
            else:
                formatter.write_text(paragraph)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        subcommands = getattr(self, "commands", {})
        rows = [
            *(
                (_panel(each, "Commands"), name, _purpose(each))
                for name, each in subcommands.items()
            ),
            *(_parameter_row(each) for each in ctx.command.get_params(ctx) if not each.hidden),
        ]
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


def _parameter_row(parameter: Any) -> tuple[str, str, str]:
    """Its group, how it is written, and what it does."""
    if not _is_option(parameter):
        return "Arguments", parameter.metavar, parameter.help
    term, text = ", ".join(sorted(parameter.opts, key=lambda flag: flag[1] == "-")), parameter.help
    if not parameter.is_flag:
        term += f" {parameter.metavar}"
        shown = parameter.show_default
        default = shown if isinstance(shown, str) else parameter.default
        if not parameter.required and default is not None:
            text += f" [default: {default}]"
    return _panel(parameter, OTHER), term, text
