"""What a released version stored must go on opening, and must not pass for other numerics."""

import json
import shutil

import numpy as np
import pytest
from support import ROOT

import aide_repro
from aide_repro.experiment.job import obtain, stored
from aide_repro.experiment.settings import NUMERICS_VERSION, Settings

STORES = sorted((ROOT / "tests" / "stored").iterdir())


@pytest.mark.parametrize("store", STORES, ids=lambda store: store.name)
def test_a_released_store_opens_whole(store, tmp_path):
    table = aide_repro.results(shutil.copytree(store, tmp_path / "outputs"))
    summaries = [json.loads(path.read_text()) for path in store.glob("results/*/summary.json")]
    ends = table.drop_duplicates("key", keep="last").set_index("key")["objective"]
    assert ends.to_dict() == pytest.approx({each["key"]: each["final"]["objective"] for each in summaries})


@pytest.mark.parametrize("path", sorted(STORES[-1].glob("results/*/summary.json")), ids=lambda path: path.parent.name)
def test_the_latest_store_is_reused_and_todays_code_would_give_the_same_curves(path, tmp_path):
    """When a change to the numerics is meant, raise NUMERICS_VERSION and store these runs again in a new folder."""
    assert STORES[-1].name.endswith(f"numerics{NUMERICS_VERSION}")
    then = json.loads(path.read_text())
    config = then["provenance"]["config"]
    assert stored(Settings(config | {"output_root": str(shutil.copytree(STORES[-1], tmp_path / "old"))}))
    now = json.loads(obtain(Settings(config | {"output_root": str(tmp_path / "new")}))["summary.json"])
    assert now["params"] == pytest.approx(then["params"])
    np.testing.assert_allclose(now["final"]["objective"], then["final"]["objective"], rtol=1e-9)
