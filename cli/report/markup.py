"""HTML in which all text is escaped unless it was built here."""

import json
from html import escape
from typing import Any

from ...common.storage.record import plain


class Markup(str):
    """Text that is HTML already."""

    __slots__ = ()


def join(*children: str) -> Markup:
    return Markup("".join(each if isinstance(each, Markup) else escape(each) for each in children))


def tag(name: str, /, *children: str, **attributes: str) -> Markup:
    """An element. In attribute names, ``class_`` is class and ``aria_label`` is aria-label."""
    named = {key.strip("_").replace("_", "-"): value for key, value in attributes.items()}
    settings = "".join(f' {key}="{escape(value)}"' for key, value in named.items())
    closing = "" if name == "input" else f"{join(*children)}</{name}>"
    return Markup(f"<{name}{settings}>{closing}")


def json_script(content: Any) -> Markup:
    """Data for the page's scripts. A name must not end the element, so it holds no "<"."""
    text = json.dumps(plain(content), separators=(",", ":"), allow_nan=False)
    return tag("script", Markup(text.replace("<", "\\u003c")), type="application/json")
