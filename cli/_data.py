"""The commands for weather files and datasets."""

from typing import Annotated, Any

from typer import Argument, Option

from heliograd._files import check_writable
from heliograd.cli import _options as options
from heliograd.cli._terminal import print_figures, print_json, progress


def weather(
    file: Annotated[str, Argument(help="TMY3, TMY2, EPW, NSRDB, SAM, PVGIS or your own CSV.")],
    latitude: options.Latitude = None,
    longitude: options.Longitude = None,
    utc_offset: options.UtcOffset = None,
    elevation: options.Elevation = None,
    stamp: options.Stamp = None,
    json: options.Json = False,
) -> None:
    """Read and check a weather file."""
    from heliograd.datasets import read_weather

    site: dict[str, Any] = {"latitude": latitude, "longitude": longitude, "elevation": elevation}
    site |= {"utc_offset": utc_offset, "stamp": stamp}
    summary = read_weather(file, **site).summary()
    print_json(summary) if json else print_figures(file, summary, {})


def dataset(
    spec: Annotated[str, Argument(help="A TOML file, trough-optics or receiver-heat.")],
    out: Annotated[str, Option(metavar="FILE.h5", help="The dataset to write.")],
    samples: Annotated[str | None, Option(metavar="N", help="Overrides the spec's.")] = None,
    rays: Annotated[str | None, Option(metavar="N", help="For each sample; likewise.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Likewise.")] = None,
    json: options.Json = False,
) -> None:
    """Make training data by physics."""
    from heliograd.datasets import write_dataset
    from heliograd.studies import make_dataset

    check_writable(out)
    options.check_distinct([out], [spec])
    count, rays_each = options.count_of("--samples", samples), options.count_of("--rays", rays)
    data = make_dataset(
        spec, samples=count, rays=rays_each, seed=seed, progress=progress("Samples")
    )
    write_dataset(out, data)
    summary = {"file": out, "samples": len(data), "failed": int(data.failed.sum())}
    summary |= {"inputs": list(data.inputs), "outputs": list(data.outputs)}
    print_json(summary) if json else print_figures(spec, summary, {})
