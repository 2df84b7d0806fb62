import gc
import os
import shutil

import pytest

# With MLflow, Numba and pandas loaded, each full collection takes half a second, and Hydra's garbage causes many.
gc.set_threshold(100_000)


@pytest.fixture(autouse=True, scope="session")
def _no_outside_services():
    os.environ.pop("MLFLOW_TRACKING_URI", None)
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    os.environ["MLFLOW_MODEL_CATALOG_URI"] = ""


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    from aide_repro.experiment.tracking.connection import Connection

    root = tmp_path_factory.mktemp("mlflow")
    Connection(root)
    return root / "mlflow.db"


@pytest.fixture
def root(tmp_path, empty_database):
    """The default output_root under tmp_path, spared the seconds that creating MLflow's database takes."""
    (tmp_path / "outputs").mkdir()
    shutil.copy(empty_database, tmp_path / "outputs")
    return tmp_path / "outputs"
