"""Flat pieces to cut from sheet, and the drawings of them.

Internal. Other folders may import the names below.
"""

from heliograd.datasets.patterns._pattern import Pattern
from heliograd.datasets.patterns._pattern_write import SUFFIXES, paper_named, write_patterns
from heliograd.datasets.patterns._sketch import DRAWING, Guide, Label, Line, Sketch
