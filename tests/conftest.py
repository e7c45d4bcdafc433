import gc
import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    """Compiling takes most of the time, so the workers of one run share a cache."""
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ["JAX_COMPILATION_CACHE_DIR"] = folder.name


@pytest.fixture(scope="module", autouse=True)
def _release_compiled_code():
    """Each compiled kernel is a memory mapping, and Linux allows a process only 65,530."""
    yield
    import jax

    maps = Path("/proc/self/maps")
    if maps.exists() and maps.read_bytes().count(b"\n") > 20_000:
        jax.clear_caches()
        gc.collect()


@pytest.fixture(scope="session")
def shared():
    """The folder of public sample files beside the checkout; tests that read it skip without."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "weather").is_dir():
        pytest.skip("no folder of public sample files beside the checkout")
    return folder
