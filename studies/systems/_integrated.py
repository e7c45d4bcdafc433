"""The integrated collector and store, whose water lies in the collector itself."""

from heliograd.studies.systems._liquid import LiquidSystem


class Integrated(LiquidSystem):
    name = "integrated"
    needed_fluid = "water"
    pumped = has_f_chart = False
    tank_in_collector = True
