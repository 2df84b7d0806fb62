import logging

import pytest
from hydra import compose, initialize_config_dir
from support import SHARED

from aide_repro import UserError
from aide_repro.algorithms.paper.inexact_dane import InexactDANE
from aide_repro.experiment import pretuned
from aide_repro.experiment.job import load_or_run
from aide_repro.experiment.run_settings import Settings
from aide_repro.paper.catalogue import FIGURES
from aide_repro.paths import CONF
from aide_repro.solver import search
from aide_repro.study.sweeps import Sweeps, plain

SMALL = ["dataset=rcv1_like", "dataset.rows=60", "dataset.features=30", "dataset.nonzeros=400", "nodes=2"]


@pytest.fixture(scope="module")
def base():
    with initialize_config_dir(str(CONF), version_base="1.3"):
        return {name: plain(compose("config", [*SMALL, f"algorithm={name}"])) for name in ("inexact_dane", "gd")}


@pytest.fixture
def settings(base, tmp_path, monkeypatch):
    monkeypatch.setattr(pretuned, "FOLDER", tmp_path / "recorded")
    usual = {"output_root": str(tmp_path), "iterations": 12}
    return lambda method="inexact_dane", **change: Settings(base[method] | usual | change)


def summary(job):
    return load_or_run(job).summary


def test_an_installed_package_is_not_written_to(settings, monkeypatch):
    monkeypatch.setattr("aide_repro.experiment.job.IS_INSTALLED", True)
    assert summary(settings("gd", retune=True))["tuning"]["trials"] and not pretuned.FOLDER.exists()


def test_only_retune_records_and_a_later_run_skips_the_search_and_says_so(settings, caplog):
    searched = summary(settings())
    assert searched["tuning"]["trials"] and not pretuned.rows("rcv1_like")
    summary(settings(retune=True))
    with caplog.at_level(logging.INFO):
        reused, other_seed = summary(settings()), summary(settings().with_seed(1))
    assert reused["params"] == searched["params"] == other_seed["params"] and "recorded settings" in caplog.text
    assert reused["tuning"]["recorded"] and not reused["tuning"]["trials"]
    assert reused["final"]["objective"] == searched["final"]["objective"] != other_seed["final"]["objective"]
    for ran, recalled in zip(searched["tuning"]["search"], other_seed["tuning"]["search"], strict=True):
        assert recalled == ran | {"speed": pytest.approx(ran["speed"], rel=0.01)}


def test_a_dirichlet_split_borrows_only_from_a_search_on_that_split(settings):
    def search(partition, seed):
        return summary(settings(partition=partition).with_seed(seed))["tuning"]["search"]

    assert search("random", 1) == search("random", 0) and search("dirichlet", 1) != search("dirichlet", 0)
    assert search("dirichlet", 1) == summary(settings(partition="dirichlet", partition_seed=1))["tuning"]["search"]


def test_any_change_misses_the_record(settings, base, monkeypatch):
    summary(settings(retune=True))
    config = base["inexact_dane"]
    changes = {"loss": "squared", "nodes": 3, "partition": "label", "iterations": 13, "tol": 1e-9, "seed": 1}
    changes |= {"reg": {"c": 2, "lam": None}, "dataset": config["dataset"] | {"bias": False}, "retune": True}
    changes |= {"rounds": 99, "bytes": 1e9, "bytes_up": 1e9, "partition_seed": 0}
    changes |= {"algorithm": config["algorithm"] | {"passes": 2}}
    assert settings().record and settings(backend="multiprocess").record
    assert not [name for name, value in changes.items() if settings(**{name: value}).record]
    monkeypatch.setattr(search, "VERSION", -1)
    assert not settings().record


def test_a_change_to_one_method_costs_only_its_own_records_and_results(settings, monkeypatch):
    for method in ("inexact_dane", "gd"):
        summary(settings(method, retune=True))
    keys = settings("gd").key, settings().key
    monkeypatch.setattr(InexactDANE, "REVISION", 99)
    assert settings("gd").record and settings("gd").key == keys[0]
    assert not settings().record and settings().key != keys[1]
    summary(settings(retune=True))
    assert settings().record and len(pretuned.rows("rcv1_like")) == 2  # the stale row was replaced


def test_a_damaged_table_is_named(settings):
    summary(settings(retune=True))
    with (pretuned.FOLDER / "rcv1_like.csv").open("a") as table:
        table.write("<<<<<<< HEAD\n")
    with pytest.raises(UserError, match=r"rcv1_like\.csv is not as the tuner wrote it"):
        summary(settings())


def _searches(job):
    """A theorem settles the step and τ, and γ settles the step."""
    given = job.config["algorithm"]
    tuned = {name for name, value in given.items() if value == "tune"} - ({"step"} if given.get("gamma") else set())
    return tuned and not given.get("theory")


def _would_download(job):
    """The study `softmax` takes Fashion-MNIST, whatever the suite."""
    return job.config["dataset"]["name"].startswith("fashion_mnist")


@pytest.mark.parametrize("suite", ["demo", "subsets"])
@pytest.mark.slow
def test_the_committed_tables_cover_every_search_of_the_suite(suite, tmp_path):
    if suite == "subsets" and not SHARED.is_dir():
        pytest.skip("the real data is absent")
    sweeps = Sweeps([f"suite={suite}", f"output_root={tmp_path}", f"data_dir={SHARED}"])
    jobs = [job for name in FIGURES for job in sweeps.jobs(name)]
    searched = [job for job in jobs if _searches(job) and not _would_download(job)]
    assert len(searched) > 200 and not [job.overrides for job in searched if not job.record]


@pytest.mark.slow
def test_searching_again_finds_the_committed_settings(tmp_path, monkeypatch):
    """These searches end far from a tie, so no processor's rounding decides them."""
    sweeps = Sweeps(["suite=demo", f"output_root={tmp_path}", "dataset=covtype_unscaled_sample"])
    jobs = [job for job in sweeps.jobs("fig4") if (job.options.c, job.options.loss) == (1, "smoothed_hinge")]
    committed = [job.record.params for job in jobs]
    monkeypatch.setattr(pretuned, "FOLDER", tmp_path / "recorded")
    again = [summary(Settings(job.config | {"retune": True})) for job in jobs]
    assert committed == [{name: each["params"][name] for name in each["tuning"]["tuned"]} for each in again]
    assert len(again) == 3 and all(each["tuning"]["trials"] for each in again)
