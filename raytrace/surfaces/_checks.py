"""The check on sizes that absorbers and concentrators share."""

from heliograd._arrays import check_range


def check_lengths(owner: str, part: object, *names: str) -> None:
    """Refuse any of the fields with those `names` that is given and is no positive length."""
    for name in names:
        if (length := getattr(part, name)) is not None:
            check_range(f"{owner} {name}", length, 0, unit="m", above=True)
