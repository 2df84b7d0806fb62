"""Runs into a store, and reading what they left there and in MLflow."""

import contextlib
import io
import json
import sqlite3
from copy import deepcopy
from functools import cache

import pandas as pd
from hydra import compose, initialize_config_dir

from aide_repro.experiment.run_settings import Settings
from aide_repro.experiment.store import Store
from aide_repro.paths import CONF
from aide_repro.study.sweeps import Sweeps, plain

QUICK = ["algorithm=gd", "algorithm.step=1", "iterations=5"]
NUMBERS = ["iteration", "rounds", "bytes", "passes", "objective", "suboptimality", "grad_norm"]


@cache
def _composed(*overrides):
    with initialize_config_dir(str(CONF), version_base="1.3"):
        return plain(compose("config", list(overrides)))


def composed(*overrides, config_dir=None):
    """The config as Hydra itself composes it."""
    return deepcopy(_composed(*overrides, *([f"hydra.searchpath=['file://{config_dir}']"] if config_dir else [])))


@cache
def sweeps(*overrides):
    """Shared by all tests, since it remembers what it has composed."""
    return Sweeps(overrides)


def settings(root, *overrides):
    return Settings(sweeps().job(overrides).config | {"output_root": str(root)})


def numbers(result):
    """A result without its timings."""
    files = getattr(result, "files", result)
    curve = pd.read_csv(io.BytesIO(files["curve.csv"]), dtype=str)
    return curve[NUMBERS].map(float).to_dict("list"), json.loads(files["summary.json"])["params"]


def entries(root):
    shelf = Store(root, "results")
    return {key: shelf.read(key) for key in shelf.keys()}  # noqa: SIM118


def without_mlflow(root):
    """Where MLflow is not the point: with no way to take its lock, a run gives up before the slow import."""
    (root / "locks/results-mlflow").mkdir(parents=True)
    return root


def ask_mlflow(root, query):
    with contextlib.closing(sqlite3.connect(root / "mlflow.db")) as database:
        return database.execute(query).fetchall()


def assert_mirrored(root, database_in=None):
    """Besides the parents, each stored result is one finished run, with each point of its curve once."""
    query = """SELECT value, status,
                      (SELECT count(*) FROM metrics WHERE metrics.run_uuid = runs.run_uuid AND key = 'objective')
               FROM runs LEFT JOIN tags ON tags.run_uuid = runs.run_uuid AND key = 'aide_repro.key'
               WHERE runs.run_uuid NOT IN (SELECT run_uuid FROM tags WHERE key = 'command') ORDER BY value"""
    expected = [(key, "FINISHED", files["curve.csv"].count(b"\n") - 1) for key, files in entries(root).items()]
    assert expected and ask_mlflow(database_in or root, query) == expected
