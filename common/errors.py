"""The errors that users are meant to see."""


class GrnfitError(Exception):
    """The computation or a write failed; the message says why."""

    exit_code = 1


class InputError(GrnfitError, ValueError):
    """A bad option or bad input; the message gives the place, the cause and the remedy."""

    exit_code = 2
