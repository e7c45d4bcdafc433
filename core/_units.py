"""Constants, and the factors from the units of files and results to SI."""

import math

ZERO_CELSIUS = 273.15  # K
STEFAN_BOLTZMANN = 5.670374419e-8  # W/(m2 K4)
GRAVITY = 9.80665  # m/s2
ATMOSPHERE = 101_325.0  # Pa

DEGREE = math.pi / 180  # rad
MILLIRADIAN = 1e-3  # rad
HOUR = 3600.0  # s
DAY = 86_400  # s
KILOWATT_HOUR = 3.6e6  # J
