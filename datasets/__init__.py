"""Weather, tables and training data."""

from heliograd.datasets._dataset import Dataset, Range, read_dataset, write_dataset
from heliograd.datasets._generate import generate
from heliograd.datasets._table import Table, read_table, write_table

__all__ = [
    "Dataset",
    "Range",
    "Table",
    "generate",
    "read_dataset",
    "read_table",
    "write_dataset",
    "write_table",
]
