import gc
import os
import shutil
from unittest.mock import patch

import pytest
from threadpoolctl import threadpool_limits

from aide_repro.tracking.connection import Connection
from aide_repro.tracking.database import Database

# With MLflow, Numba and pandas loaded, each full collection takes half a second, and Hydra's garbage causes many.
gc.set_threshold(100_000)


@pytest.fixture(autouse=True, scope="session")
def _no_outside_services():
    os.environ.pop("MLFLOW_TRACKING_URI", None)
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    os.environ["MLFLOW_MODEL_CATALOG_URI"] = ""


@pytest.fixture(autouse=True, scope="session")
def _no_wasted_processor_time():
    """BLAS threads spin on the other test process's core, and each new interpreter would compile our sources again."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    with threadpool_limits(1, "blas"):
        yield


@pytest.fixture(autouse=True, scope="session")
def create_database(tmp_path_factory):
    """MLflow's migrations take seconds, so only the first database is created by them. Returns the real function."""
    create, first = Database._create, Database(tmp_path_factory.mktemp("migrated"))

    def copied(database):
        if not first._file.exists():
            create(first)
        shutil.copy(first._file, database._file)

    with patch.object(Database, "_create", copied):
        yield create


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    Connection(root := tmp_path_factory.mktemp("mlflow"))
    return root / "mlflow.db"


@pytest.fixture
def root(tmp_path, empty_database):
    """The default output_root under tmp_path, with MLflow's database, which spares another process its creation."""
    (tmp_path / "outputs").mkdir()
    shutil.copy(empty_database, tmp_path / "outputs")
    return tmp_path / "outputs"


@pytest.fixture
def empty_pictures(monkeypatch):
    """Saves the time of rendering, where a test needs only the files."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, path, **how: open(path, "w").close())
    monkeypatch.setattr("aide_repro.plot.draw._save_small_png", lambda _, path: path.touch())
