"""Tables from the test of a collector: steady points, or a log."""

import re
from dataclasses import replace
from typing import NamedTuple, final

import numpy as np

from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd._units import DEGREE, HOUR, ZERO_CELSIUS
from heliograd.datasets.tables import (
    HEADER_ROWS,
    Table,
    is_blank,
    is_number,
    quoted,
    read_clock,
    read_stamps,
    sheet_of,
)
from heliograd.datasets.weather import NO_DATA_CODES, QUANTITIES, Quantity, slug, unit_factors

_AIR = QUANTITIES["air_temperature"]
_FLUXES = unit_factors(wm2=1, wsqm=1, kwm2=1e3, btuhft2=3.154591)
_POWERS = unit_factors(w=1, kw=1e3, mw=1e6, kjh=1 / 3.6, btuh=0.2930711)
_MASSES = unit_factors(kgs=1, kgmin=1 / 60, kgh=1 / HOUR, kghr=1 / HOUR, gs=1e-3, lbh=1.259979e-4)
_VOLUMES = unit_factors(
    m3s=1, m3h=1 / HOUR, ls=1e-3, lh=1e-3 / HOUR, gpm=6.30902e-5, cfm=4.719474e-4
)
_VOLUMES |= unit_factors(lmin=1e-3 / 60, lpm=1e-3 / 60, lph=1e-3 / HOUR)
_SECONDS = unit_factors(s=1, sec=1, seconds=1, min=60, minutes=60, h=HOUR, hr=HOUR, hours=HOUR)
_USEFUL = "useful usefulheat usefulpower usefulgain heatgain heat power qu quseful qdot q"
_FLOW = "flow flowrate"
_FLOW_HINT = "name the column with its unit, like 'Flow (kg/s)', 'Flow (kg/h)' or 'Flow (L/min)'"
_SYMBOLS = str.maketrans({"%": "pct", "\u03b7": "eta", "\u03b8": "theta", "\u1e41": "mdot"})


def _irradiance(aliases: str) -> Quantity:
    hint = "W/m2 is expected; for another unit name the column like 'Irradiance (kW/m2)'"
    return Quantity(aliases, _FLUXES, "wm2", (-50, 2000), (99999,), hint)


def _fluid(*places: str) -> Quantity:
    forms = "{0} t{0} {0}temp {0}temperature temp{0} temperature{0} fluid{0} {0}fluidtemperature"
    aliases = " ".join(forms.format(place) for place in places)
    return replace(_AIR, aliases=aliases, limits=(ZERO_CELSIUS - 80, 1800), codes=(999, 999.9))


def _angle(aliases: str) -> Quantity:
    units = unit_factors(deg=DEGREE, degrees=DEGREE, o=DEGREE, rad=1, mrad=1e-3)
    hint = "degrees from the normal are expected, under 90; or name the column like 'Angle (mrad)'"
    return Quantity(aliases, units, "deg", (-89.9 * DEGREE, 89.9 * DEGREE), (999, 999.9), hint)


_KINDS = {
    "irradiance": _irradiance(
        "irradiance solarirradiance globalirradiance radiation solarradiation insolation poa "
        "poaglobal gpoa gti ghem gt g it"
    ),
    "dni": _irradiance(QUANTITIES["dni"].aliases),
    "inlet": _fluid("inlet", "in", "i", "fi"),
    "outlet": _fluid("outlet", "out", "o", "fo", "exit", "e"),
    "mean": _fluid("mean", "m"),
    "air": replace(_AIR, aliases="air " + _AIR.aliases.replace(" temperature temp ", " ")),
    "useful": Quantity(
        _USEFUL, _POWERS, "w", (-1e9, 1e10), (), "W is expected; or name it like 'Heat (kW)'"
    ),
    "useful_flux": Quantity(_USEFUL, _FLUXES, "", (-2000, 2000), (), "W/m2 of the aperture"),
    "efficiency": Quantity(
        "efficiency thermalefficiency collectorefficiency eta eff",
        unit_factors(share=1, fraction=1, pct=0.01, percent=0.01),
        "share",
        (-2, 1.5),
        (),
        "a share of 1 is expected; for per cent name the column 'Efficiency (%)'",
    ),
    "mass_flow": Quantity(
        f"massflow massflowrate mdot {_FLOW} m", _MASSES, "", (-1, 5000), (), _FLOW_HINT
    ),
    "volume_flow": Quantity(
        f"volumeflow volumeflowrate volumetricflow vdot {_FLOW} q v",
        _VOLUMES,
        "",
        (-1e-3, 100),
        (),
        _FLOW_HINT,
    ),
    "incidence": _angle(
        "incidence incidenceangle incidentangle angleofincidence aoi angle theta longitudinal "
        "longitudinalangle thetal"
    ),
    "transverse": _angle("transverse transverseangle transversal thetat"),
    "wind": replace(QUANTITIES["wind_speed"], aliases=QUANTITIES["wind_speed"].aliases + " u"),
    "time": Quantity("time elapsed elapsedtime timestamp datetime t", _SECONDS, "", (0, 0), (), ""),
}
# Of two meanings of a name, the first holds. A single letter needs its unit, G apart.
_NAMES = {
    alias + unit: (kind, unit)
    for kind, quantity in reversed(_KINDS.items())
    for alias in quantity.aliases.split()
    for unit in ("", *quantity.units)
    if unit or len(alias) > 1 or alias == "g"
    if alias not in ("i", "o", "e") and (alias, kind) != ("m", "mean")
}


class _Column(NamedTuple):
    name: str
    unit: str


@final
class CollectorTest:
    """A test's table. Its columns are asked for by kind, such as "inlet", and checked only then."""

    def __init__(self, table: Table, columns: dict[str, list[_Column]]) -> None:
        self.table, self._columns = table, columns
        self.read: dict[str, str] = {}  # the name of each column that was asked for

    def __contains__(self, kind: str) -> bool:
        return kind in self._columns

    def __getitem__(self, kind: str) -> np.ndarray:
        """In SI units, with NaN for an empty cell or a mark of a missing value."""
        (name, unit), quantity, table = self._column(kind), _KINDS[kind], self.table
        if (unit := unit or quantity.usual) not in quantity.units:
            raise InputError(
                f"{table.path}, column {name!r}: the unit is not known; {quantity.hint}."
            )
        given, cells = table.numbers(name, missing=True), table.text(name)
        for row in np.flatnonzero(np.isnan(given)):
            if cells[row].endswith("%") and kind == "efficiency" and is_number(cells[row][:-1]):
                share = float(cells[row][:-1].replace(",", ".")) / 100
                given[row] = share / quantity.units[unit][0]
            elif not is_blank(cells[row]):
                raise InputError(
                    f"{table.place(row, name)}: {quoted(cells[row])} is not a number. Write a "
                    "plain number such as -12.5, or leave the cell empty."
                )
        given[np.isin(given, NO_DATA_CODES + quantity.codes)] = np.nan
        values = np.clip(given, -1e30, 1e30) * quantity.units[unit][0] + quantity.units[unit][1]
        for row in np.flatnonzero((values < quantity.limits[0]) | (values > quantity.limits[1])):
            raise InputError(
                f"{table.place(row, name)}: {given[row]:g} is not plausible. Mend it, or check "
                f"the unit: {quantity.hint}."
            )
        return values

    def times(self) -> np.ndarray:
        """Seconds since the first row, which must rise."""
        (name, unit), table = self._column("time"), self.table
        cells = table.text(name)
        if not any(":" in cell for cell in cells):
            time = table.numbers(name)
            if unit not in _SECONDS and time[0] > 10_000 and np.ptp(time) < 1:
                time = np.round((time - time[0]) * 24 * HOUR, 2)  # a spreadsheet's serial days
            elif unit in _SECONDS:
                time *= _SECONDS[unit][0]
            else:
                raise InputError(
                    f"{table.path}, column {name!r}: the time is unclear. Name the column time_s, "
                    "time_min or time_h, or give clock times such as 10:20:30."
                )
        elif any(re.search(r"\d[-/. ]\w+[-/., ]+\d", cell) for cell in cells):
            time = read_stamps(table, name).seconds
        else:
            time = read_clock(table, name).seconds
        for row in np.flatnonzero(np.diff(time) <= 0):
            raise InputError(
                f"{table.place(row + 1, name)}: the time does not rise. Sort the rows, and give "
                "the seconds too."
            )
        return time - time[0]

    def lines(self, rows: np.ndarray) -> str:
        """Such as "lines 4, 9", for a mask of rows."""
        found = np.flatnonzero(rows)
        listed = ", ".join(str(self.table.line(int(row))) for row in found[:8])
        more = f" and {len(found) - 8:,} more" * (len(found) > 8)
        return f"line{'s' * (len(found) > 1)} {listed}{more}"

    def _column(self, kind: str) -> _Column:
        first, *others = self._columns[kind]
        if others and kind != "time":
            raise InputError(
                f"{self.table.path}: the columns {first.name!r} and {others[0].name!r} both give "
                f"the {kind.replace('_', ' ')}. Rename one."
            )
        self.read[kind] = first.name
        return first


def read_collector_test(path: PathLike) -> CollectorTest:
    """Read a CSV file or a workbook. Units stand in the columns' names, or in a row below them."""
    sheet = sheet_of(path, [])
    found = [len({x[0] for x in map(_meaning, row) if x}) for row in sheet.rows[:HEADER_ROWS]]
    if max(found) < 2:
        raise InputError(
            f"{sheet.path}: no row names the columns of a collector's test. Add one, such as "
            "irradiance_w_m2,inlet_c,outlet_c,air_c,flow_kg_s. A cooker's log needs a case with "
            "a [meal]."
        )
    at = found.index(max(found))
    header, body = sheet.rows[at], sheet.part(at + 1)
    units: tuple[str, ...] = ()
    if body.rows and _is_units(body.rows[0]):
        units, body = body.rows[0], body.part(1)
    columns: dict[str, list[_Column]] = {}
    for name, below in zip(header, (*units, *[""] * len(header)), strict=False):
        own = _meaning(name)
        if _plain(below) and own and own[1] and own[0] != "time":
            known = _KINDS[own[0]].units
            if known.get(own[1]) != known.get(_plain(below)):
                raise InputError(
                    f"{sheet.path}, line {sheet.lines[at + 1]}: the column {name.strip()!r} names "
                    f"another unit than {quoted(below)}. Keep the true one."
                )
        elif _plain(below) and not (own and own[1]):
            own = _meaning(f"{name} ({below})")
        if own:
            columns.setdefault(own[0], []).append(_Column(name.strip(), own[1]))
    return CollectorTest(Table(header, body), columns)


def _plain(text: str) -> str:
    return slug(text.translate(_SYMBOLS))


def _meaning(name: str) -> tuple[str, str] | None:
    """A column's kind, and its unit, known or not."""
    stem, *bracketed = re.split(r"[(\[{]", name, maxsplit=1)
    if found := _NAMES.get(_plain(name)):
        return found
    if bracketed and (found := _NAMES.get(_plain(stem))):
        return found if found[1] else (found[0], _plain(bracketed[0]))
    return None


def _is_units(row: tuple[str, ...]) -> bool:
    known = {unit for quantity in _KINDS.values() for unit in quantity.units}
    return not any(map(is_number, row)) and any(_plain(cell) in known for cell in row)
