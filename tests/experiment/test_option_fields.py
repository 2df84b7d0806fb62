"""An option is one field, and the rest follows from it."""

from dataclasses import dataclass

import pytest
from omegaconf import OmegaConf
from stores import composed

from aide_repro import UserError
from aide_repro.checks import positive
from aide_repro.experiment import digests
from aide_repro.experiment.chosen_data import choose_data
from aide_repro.experiment.chosen_method import ChosenMethod
from aide_repro.experiment.config_keys import KEYS, CommandOptions, place_of, read_options, with_understood
from aide_repro.paths import CONF
from aide_repro.solver.option_fields import Decides, option
from aide_repro.solver.options import Options


def test_the_config_has_each_field_with_its_default_and_nothing_else():
    config = OmegaConf.to_container(OmegaConf.load(CONF / "config.yaml"))
    written = config.keys() - {"defaults", "hydra", "reg"} | {f"reg.{name}" for name in config["reg"]}
    assert written == KEYS.keys() - {"suite", "model"}  # those are groups of configs
    for key in written - {"paper_iterations"}:  # only the sweep files read that
        block, name = place_of(key, config)
        assert block[name] == KEYS[key].default, key


def with_one_more(decides):
    @dataclass
    class More(Options):
        extra_weight: float = option(2.0, positive, "its help", decides, key="reg.extra")

    return More


def keys_of(kind, **reg):
    config = composed("dataset=related_quadratic")
    config["reg"] |= reg
    options = read_options(kind, config)
    data = choose_data(config["dataset"], options, folders=None)
    optimum = digests.optimum_key(options, data)
    search = digests.search_key(options, data, ChosenMethod(config, []), tuning_seed=0)
    result = digests.result_key(options, CommandOptions(), optimum, search, record=None)
    constants = digests.constants_key(options, optimum)
    return {"optimum": optimum, "constants": constants, "search": search, "result": result}


@pytest.mark.parametrize(
    ("decides", "entered"),
    [
        (Decides.OBJECTIVE, {"optimum", "constants", "search", "result"}),
        (Decides.SPLIT, {"constants", "search", "result"}),
        (Decides.SEARCH, {"search", "result"}),
        (Decides.RESULT, {"result"}),
        (Decides.NOTHING, set()),
    ],
)
def test_a_new_option_enters_the_keys_that_it_decides_and_only_when_it_is_set(decides, entered):
    before = keys_of(Options)
    more = with_one_more(decides)
    assert keys_of(more) == keys_of(more, extra="4/2") == before
    assert {name for name, key in keys_of(more, extra=3).items() if key != before[name]} == entered


def test_a_new_option_is_checked_under_its_key_and_kept_as_it_was_understood():
    more = with_one_more(Decides.OBJECTIVE)
    with pytest.raises(UserError, match=r"reg\.extra must be a number above 0"):
        more(extra_weight=0)
    config = {"reg": {"extra": "1/4"}}
    assert with_understood(config, read_options(more, config)) == {"reg": {"extra": 0.25}}
