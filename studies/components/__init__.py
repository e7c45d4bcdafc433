"""The parts that collectors and systems are built of, each read from its keys.

Internal. Other folders may import the names below.
"""

from heliograd.studies.components._cells import read_cells, with_cells
from heliograd.studies.components._circuit import (
    CollectorField,
    build_circuit,
    field_heat,
    piping_of,
    pump_power,
)
from heliograd.studies.components._coating import (
    COATINGS,
    AbsorberCoating,
    absorptance_of,
    emittance_of,
    missing_shares,
    read_coating,
)
from heliograd.studies.components._flow_path import (
    FlowPath,
    PipeDefaults,
    SteadyLoad,
    build_annulus,
    build_emittance,
    build_pipe,
)
from heliograd.studies.components._fluid import (
    build_fluid,
    check_reach,
    mean_specific_heat,
    report_solution,
)
from heliograd.studies.components._loads import (
    HeatLoad,
    build_load,
    demand_of,
    has_amount,
    load_rates,
    mains_of,
    schedule_of,
    steam_of,
    wants_steam,
)
from heliograd.studies.components._loop import (
    air_of,
    availability_of,
    build_logged_loop,
    build_loop,
    check_operation,
    humidity_of,
    loops_of,
    steady_ambient,
    wet_bulb_of,
)
from heliograd.studies.components._money import (
    COOLING,
    ELECTRICITY,
    GOODS,
    HEAT,
    LONGEST,
    PRODUCTS,
    WATER,
    Economics,
    Extent,
    Ledger,
    Product,
    electricity_used,
    ledger_of_heat,
    read_economics,
    undefined_as_none,
)
from heliograd.studies.components._optics import (
    FACET_FOCUS,
    FALLOFF,
    SPLINE_KEYS,
    absorber_shape,
    build_absorber,
    build_cover,
    build_envelope,
    build_glass,
    build_mirror,
    build_splines,
    cover_panes,
    facet_focal_length,
    glass_diameter,
    has_glass,
)
from heliograd.studies.components._parts import build_parts
from heliograd.studies.components._plate import plate, plate_absorptance
from heliograd.studies.components._receivers import (
    BLACK,
    PIPE,
    RISER,
    cavity,
    disc,
    finned_pipes,
    insulation,
    plain_pipe,
    plate_conductance,
    receiver_tilt,
    strip,
    tube,
)
from heliograd.studies.components._roles import Materials
from heliograd.studies.components._sizes import Sizes, sizes_of
from heliograd.studies.components._slope_map import SLOPE_MAP, build_slope_map
from heliograd.studies.components._stores import (
    OPEN_TANK,
    bed_figures,
    build_bed,
    build_tank,
    store_fluid,
    tank_water,
)
from heliograd.studies.components._surfaces import build_surfaces
