"""`python -m heliograd` runs the command."""

import runpy

runpy.run_module("heliograd.cli", run_name="__main__")
