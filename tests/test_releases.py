"""What a released version stored must go on opening, and must not pass for other numerics."""

import json
import shutil
from dataclasses import replace
from itertools import islice

import pytest
from support import ROOT, UNLIMITED, linear_problem, simulated, small_data

import aide_repro
from aide_repro.algorithms import METHODS, REVISIONS
from aide_repro.algorithms.settings import to_tune
from aide_repro.experiment.job import load_or_run, stored
from aide_repro.experiment.run_settings import NUMERICS_VERSION, Settings
from aide_repro.solver.driver import steps

STORES = sorted(path for path in (ROOT / "tests" / "stored").iterdir() if path.is_dir())
LATEST = ROOT / "tests" / "stored" / f"format1-numerics{NUMERICS_VERSION}"
REVISED_SINCE = {"subspace_dane"}
# For each method: its revision, and f after three iterations.
PINNED = {
    "aide": (1, 0.617474544875),
    "inexact_dane": (0, 0.484513454778),
    "cocoa_plus": (0, 0.481743836013),
    "dane": (0, 0.479808420229),
    "distributed_svrg": (0, 0.484513454778),
    "disco": (1, 0.479762920013),
    "admm": (0, 0.624262579656),
    "gd": (0, 0.646070142423),
    "agd": (0, 0.642272142253),
    "lbfgs": (0, 0.479813017207),
    "one_shot": (0, 0.485545764006),
    "giant": (0, 0.646864951080),
    "dane_hb": (0, 0.643073076862),
    "spag": (0, 0.659291665573),
    "acc_s_dane": (0, 0.645478711233),
    "commdir": (0, 0.479673524831),
    "scaffnew": (0, 0.503195109551),
    "fedavg": (0, 0.491345663688),
    "subspace_dane": (2, 0.479718118680),
    "newton": (0, 0.479659065794),
    "master_lbfgs": (0, 0.480035496489),
}


@pytest.mark.parametrize("store", STORES, ids=lambda store: store.name)
def test_a_released_store_opens_whole(store, tmp_path):
    table = aide_repro.results(shutil.copytree(store, tmp_path / "outputs"))
    summaries = [json.loads(path.read_text()) for path in store.glob("results/*/summary.json")]
    ends = table.drop_duplicates("key", keep="last").set_index("key")["objective"]
    assert ends.to_dict() == pytest.approx({each["key"]: each["final"]["objective"] for each in summaries})


def test_todays_code_gives_the_latest_stores_curves_but_reuses_no_result_of_an_older_tuner_or_method(tmp_path):
    """When a change to the numerics is meant, raise NUMERICS_VERSION and store these runs again in a new folder."""
    old = shutil.copytree(LATEST, tmp_path / "old")
    for then in (json.loads(path.read_text()) for path in old.glob("results/*/summary.json")):
        config = then["provenance"]["config"]
        assert not stored(Settings(config | {"output_root": str(old)}))
        if then["algorithm"] in REVISED_SINCE:
            continue
        config["algorithm"] |= {name: then["params"][name] for name in then["tuning"]["tuned"]}
        now = json.loads(load_or_run(Settings(config | {"output_root": str(tmp_path / "new")}))["summary.json"])
        assert now["final"]["objective"] == pytest.approx(then["final"]["objective"], rel=1e-9)
    assert len(list(tmp_path.glob("new/results/*"))) == 2


def pin(name):
    cluster, method = simulated(linear_problem(*small_data(), "logistic", 0.03)), METHODS[name]()
    method = method.prepared(cluster)
    *_, last = islice(steps(cluster, replace(method, **dict.fromkeys(to_tune(method), 2.0)), UNLIMITED), 4)
    return REVISIONS.get(name, 0), float(last.at.value)


@pytest.mark.parametrize("name", METHODS)
def test_a_method_keeps_its_curve_or_gets_a_new_revision(name):
    """When one method's curves are meant to change, raise its number in REVISIONS and pin it anew."""
    assert pin(name) == pytest.approx(PINNED[name], rel=1e-9)
