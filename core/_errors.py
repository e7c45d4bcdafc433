"""The errors and the warning that Heliograd raises."""

import difflib
import warnings
from collections.abc import Iterable


class HeliogradError(Exception):
    """Base of every error that Heliograd raises on purpose."""


class InputError(HeliogradError, ValueError):
    """A value or a file cannot be used. The message names it and says how to mend it."""


class SolverError(HeliogradError):
    """A solver reached its step limit, so there is no result to trust."""


class HeliogradWarning(UserWarning):
    """There is a result, with a reservation that the message states."""


def warn(message: str) -> None:
    """Issue a `HeliogradWarning`."""
    warnings.warn(message, HeliogradWarning, stacklevel=3)


def suggest(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the valid name nearest to a misspelt one, or else lists them all."""
    by_lower = {option.lower(): option for option in valid}
    nearest = difflib.get_close_matches(name.lower(), by_lower, n=1)
    if nearest:
        return f"Did you mean {by_lower[nearest[0]]!r}?"
    return f"Choose from: {', '.join(sorted(by_lower.values()))}."
