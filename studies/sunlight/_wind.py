"""From the wind of a weather file to that at the collector."""

import jax.numpy as jnp

from heliograd._arrays import Real, is_traced
from heliograd.studies.case import Key, Reader, declare, share, size

declare(
    "",
    size(
        "weather.wind_height_m",
        "The height of the anemometer. A log's wind is by default taken to be measured at the "
        "collectors.",
        300,
        10.0,
    ),
    size(
        "field.height_m",
        "The height at which the wind meets the receiver. If absent, it is 2 m, 1 m for a cooker, "
        "or the height of a raised receiver.",
        500,
        None,
    ),
    Key(
        "field.roughness_m",
        "The roughness length of the terrain, such as 0.03 m for grass and 0.5 m for suburbs.",
        0.03,
        low=1e-4,
        high=3,
    ),
    share(
        "field.shelter",
        "The share of the wind speed that fences, buildings or other rows take away.",
    ),
)


def wind_factor(read: Reader, usual_height: Real, measured_at: Real | None = None) -> Real:
    """The wind at the collector over the anemometer's, by the logarithmic profile of neutral air.

    That holds well above the roughness, and up to about 100 m. `measured_at` replaces the default
    height of the anemometer, m.
    """
    heights = (
        read.otherwise("field.height_m", usual_height),
        read("weather.wind_height_m", measured_at),
    )
    roughness = read("field.roughness_m")
    if not is_traced(heights, roughness) and min(heights) < 2 * roughness:
        raise read.error(
            "field.height_m and weather.wind_height_m must be at least twice field.roughness_m. "
            "For a collector among obstacles, use field.shelter."
        )
    own, measured = (jnp.log(height / roughness) for height in heights)
    return own / measured * (1 - read("field.shelter"))
