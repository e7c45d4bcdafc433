"""The `heliograd` command."""

from heliograd.cli._main import main

__all__ = ["main"]
