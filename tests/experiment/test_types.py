"""Every setting has one type: all spellings of a value give one run, from the command line, a YAML and Python."""

import json
import random
from dataclasses import dataclass, field, fields, make_dataclass
from fractions import Fraction
from functools import reduce
from typing import Any, Optional

import numpy as np
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import OmegaConf
from stores import sweeps
from support import small_data
from terminal import SMALL

from aide_repro import Method, UserError, preprocess, solve
from aide_repro.algorithms import METHODS, build
from aide_repro.api import _split
from aide_repro.estimators import LinearClassifier, LinearRegressor
from aide_repro.experiment.run_settings import Settings, budgeted
from aide_repro.solver.options import Options

# Each value, with the ways in which people type it, and the objects that a program may hold it in.
SPELLINGS = {
    0.25: (["0.25", ".25", "1/4", "2/8", "25e-2", "2.5E-1", "+0.25", "'0.25'"], [Fraction(1, 4), np.float32(0.25)]),
    20: (["20", "20.0", "20.", "2e1", "2E+1", "40/2", "+20", "2_0", "'20'"], [20.0, np.int64(20), np.float64(20)]),
    True: (["true", "True", "TRUE", "yes", "Yes", "on", "ON", "1", "'true'"], [np.True_, 1]),
    False: (["false", "False", "FALSE", "no", "NO", "off", "Off", "0", "'false'"], [np.False_, 0]),
    None: (["null", "Null", "None", "none"], []),
}  # fmt: skip
NONSENSE = ["maybe", "1/0", "nan", "inf", "1e999999999", "1/2/3", "25%", "0x", ""]
# The keys whose default does not show their type, with a value of that type. Any other that is null holds text.
UNSET = dict.fromkeys(("reg.lam", "bytes", "bytes_up", "algorithm.gamma", "algorithm.p", "dataset.test"), 0.25)
UNSET |= dict.fromkeys(("rounds", "partition_seed", "tuning_seed", "processes", "threads"), 20)
UNSET |= {"dataset.header": True}
PARSER = OverridesParser.create()


def leaves(config, prefix=""):
    for name, value in config.items():
        yield from leaves(value, f"{prefix}{name}.") if isinstance(value, dict) else [(prefix + name, value)]


def understood(config, key, value):
    """The run's key in the store and its config as it is recorded, or None if the value is refused."""
    config = json.loads(json.dumps(config))
    *groups, name = key.split(".")
    reduce(dict.get, groups, config)[name] = value
    try:
        settings = Settings(budgeted(config, []))
        return settings.key, json.loads(json.dumps(settings.config))
    except UserError:
        return None


def as_read(text):
    """What the command line, a YAML and Python each make of this text."""
    return PARSER.parse_override(f"x={text}").value(), OmegaConf.create(f"x: {text}").x, text.strip("'")


READ = {
    value: [each for text in texts for each in as_read(text)] + objects for value, (texts, objects) in SPELLINGS.items()
}


def assert_one_type(config, prefixes):
    rng = random.Random(0)
    for key, default in leaves(config):
        example = UNSET.get(key, 0.25 if default == "tune" else default)
        if not key.startswith(prefixes) or not isinstance(example, int | float):
            continue
        values = [True, False] if isinstance(example, bool) else [0.25, 20]
        expected = {value: understood(config, key, value) for value in values + [None] * (default is None)}
        assert any(expected.values()), key
        for value, outcome in expected.items():
            for spelt in rng.sample(READ[value], 6):
                assert understood(config, key, spelt) == outcome, (key, spelt)
        for wrong in [*NONSENSE, 0.5 if isinstance(example, bool) else True]:
            assert understood(config, key, wrong) is None, (key, wrong)


@pytest.mark.parametrize("name", METHODS)
def test_each_methods_keys(name):
    assert_one_type(sweeps().job([*SMALL, f"algorithm={name}"]).config, ("algorithm.",))


def test_the_general_keys():
    config = sweeps().job([*SMALL, "algorithm=gd", "partition=dirichlet"]).config
    assert_one_type(config, tuple(config.keys() - {"algorithm", "paper_iterations", "partition"}))


@pytest.mark.parametrize("dataset", ["related_quadratic", "stochastic_quadratic", "file"])
def test_the_keys_of_other_data(dataset, tmp_path):
    (tmp_path / "mine.csv").write_text("a,y\n1,0\n2,1\n")
    own = [f"dataset.path='{tmp_path}/mine.csv'", f"output_root='{tmp_path}'"] * (dataset == "file")
    assert_one_type(sweeps().job([f"dataset={dataset}", "algorithm=gd", *own]).config, ("dataset.",))


def test_a_list_is_parsed_as_its_values_are():
    config = sweeps().job([*SMALL, "algorithm=gd"]).config
    assert understood(config, "algorithm.step", ["1/4", "2e1"]) == understood(config, "algorithm.step", [0.25, 20])
    assert understood(config, "algorithm.step", ["1/4", "2e1"])[1]["algorithm"]["step"] == [0.25, 20]


def test_the_keywords_of_solve():
    for name in (each.name for each in fields(Options) if "int" in str(each.type) or "float" in str(each.type)):
        (options, _), *others = (_split("gd", {name: spelt}, has_rows=True) for spelt in READ[20])
        assert getattr(options, name) == 20 and {repr(other) for other, _ in others} == {repr(options)}
    assert _split("gd", {"rounds": "None"}, has_rows=True)[0] == Options()


@dataclass(frozen=True)
class Idle(Method):
    def iterates(self, cluster):
        yield cluster.zeros()


@pytest.mark.parametrize(
    ("annotation", "default", "value", "expected"),
    [
        *[(kind, True, False, False) for kind in (bool, "bool", Any, np.bool_)],
        *[(kind, None, False, False) for kind in (bool | None, "None | bool", Optional[bool], "Optional[bool]")],  # noqa: UP045
        *[(kind, 1.0, 20, 20.0) for kind in (float, "float", "typing.Optional[float]")],
        (float, 1, 20, 20),
        (float, 1, 0.25, 0.25),
        (int, 1, 20, 20),
        (int | None, 1, None, None),
    ],
)
def test_a_plain_field_of_a_users_method_follows_its_annotation(annotation, default, value, expected):
    for own in ({}, {"__post_init__": lambda self: None}):
        kind = make_dataclass(
            "Own", [("x", annotation, field(default=default))], bases=(Idle,), frozen=True, namespace=own
        )
        assert {repr(build(kind, {"x": spelt}).x) for spelt in READ[value]} == {repr(expected)}
        with pytest.raises(UserError, match=r"algorithm\.x must be"):
            build(kind, {"x": "maybe"})


def test_other_fields_of_a_users_method_hold_what_they_are_given():
    @dataclass(frozen=True)
    class Own(Idle):
        mode: str = "yes"
        sizes: list[int] | None = None
        clip: float = 1.0

    assert vars(Own("no", [1, 1], np.inf)) == {"mode": "no", "sizes": [1, 1], "clip": np.inf}


def test_no_means_no():
    X, y = small_data()
    curves = [
        list(solve(X, y, "fedavg", step=0.1, iterations=2, nodes=2, single_rows=given).curve["objective"])
        for given in ("no", False, True)
    ]
    assert curves[0] == curves[1] != curves[2]
    assert preprocess(X, y, bias="no")[0].shape[1] == X.shape[1]
    assert LinearRegressor(fit_intercept="no", c="1/2", iterations="1e3").fit(X, y).intercept_ == 0
    assert LinearClassifier(fit_intercept="off", c="1/2").fit(X, y).intercept_ == 0
    assert LinearClassifier(settings={"lam": "1/64"}).fit(X, y).intercept_ != 0
