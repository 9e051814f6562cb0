import os
import tempfile

from hypothesis import HealthCheck, settings

# Tests run side by side, one for each core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
# With this set, no public dataset is ever downloaded.
_no_data = tempfile.TemporaryDirectory()
os.environ["HARNESS_DATA_DIR"] = _no_data.name
os.environ.pop("GITHUB_STEP_SUMMARY", None)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_unconfigure():
    _no_data.cleanup()
