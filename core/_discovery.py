"""Finding the files of a folder in which each file adds itself to a register."""

import importlib
import pkgutil


def import_all(folder: str) -> None:
    """Import every file in the package `folder`, so that each declares what it offers."""
    for module in pkgutil.iter_modules(importlib.import_module(folder).__path__):
        importlib.import_module(f"{folder}.{module.name}")
