"""The unfired boiler: the collectors' fluid boils water through an exchanger."""

from heliograd.studies.systems._steam import SteamPlant


class Boiler(SteamPlant):
    name = "boiler"

    def has_exchanger(self) -> bool:
        return True
