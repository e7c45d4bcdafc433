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


@pytest.fixture(scope="session")
def shared():
    """The folder of public sample files beside the checkout; tests that read it skip without."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "weather").is_dir():
        pytest.skip("no folder of public sample files beside the checkout")
    return folder
