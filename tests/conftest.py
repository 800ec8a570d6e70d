import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Tests run in several processes at once, which must not fight over the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
gc.set_threshold(100_000)
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # Or each collection would go through all that torch and numba have loaded.


@pytest.fixture(autouse=True)
def no_global_seed():
    """`seed_everything` leaves its seed in the environment, where the next test would find it."""
    yield
    for name in ("PL_GLOBAL_SEED", "PL_SEED_WORKERS"):
        os.environ.pop(name, None)


@pytest.fixture
def benchmarks():
    if not os.environ.get("MISTAR_DATA"):
        pytest.skip("set MISTAR_DATA to the folder of benchmark sets")
    return Path(os.environ["MISTAR_DATA"])


@pytest.fixture
def command(capsys):
    """Run `mistar` in this process. Returns the exit status, the output and the errors."""
    from mistar.cli import app

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            app([str(each) for each in arguments], prog_name="mistar")
        return stop.value.code, *capsys.readouterr()

    return run
