"""HTML in which all text is escaped unless it was built here."""

from html import escape


class Markup(str):
    """Text that is HTML already."""

    __slots__ = ()


def join(*children: str) -> Markup:
    return Markup("".join(each if isinstance(each, Markup) else escape(each) for each in children))


def tag(name: str, /, *children: str, **attributes: str) -> Markup:
    """An element. In attribute names, ``class_`` is class and ``aria_label`` is aria-label."""
    settings = "".join(
        f' {key.strip("_").replace("_", "-")}="{escape(value)}"'
        for key, value in attributes.items()
    )
    closing = "" if name == "input" else f"{join(*children)}</{name}>"
    return Markup(f"<{name}{settings}>{closing}")
