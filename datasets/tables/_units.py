"""The unit that a name carries at its end."""

_WORDS = {
    **{word: word for word in ("m", "m2", "m3", "mm", "s", "min", "h", "kg", "bar")},
    **{word: word for word in ("deg", "deg2", "mrad")},
    **{"w": "W", "kw": "kW", "kwh": "kWh", "j": "J", "k": "K", "c": "degC"},
    **{"pa": "Pa", "kpa": "kPa", "hours": "h"},
}


def unit_of(name: str) -> str:
    """Such as "W/(m2 K)" for "absorber.loss_w_m2_k", "W" for "losses_w.end", or "" for none."""
    for part in reversed(name.split(".")):
        stem = part.split("_")
        units: list[str] = []
        while len(stem) > 1 and stem[-1] in _WORDS:
            units.insert(0, _WORDS[stem.pop()])
        if units:
            top, *below = ["1", *units] if stem[-1] == "per" else units
            return f"{top}/({' '.join(below)})" if len(below) > 1 else "/".join([top, *below])
    return ""
