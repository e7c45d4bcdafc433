"""Weather, tables, meshes, cutting patterns and training data."""

from heliograd.datasets.geometry import Mesh, read_mesh, write_mesh
from heliograd.datasets.measurements import read_reflectance, solar_spectrum
from heliograd.datasets.samples import Dataset, Range, generate, read_dataset, write_dataset
from heliograd.datasets.weather import Weather, default_weather, read_weather

__all__ = [
    "Dataset",
    "Mesh",
    "Range",
    "Weather",
    "default_weather",
    "generate",
    "read_dataset",
    "read_mesh",
    "read_reflectance",
    "read_weather",
    "solar_spectrum",
    "write_dataset",
    "write_mesh",
]
