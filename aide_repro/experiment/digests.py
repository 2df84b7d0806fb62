"""The keys under which a run's work is stored. Each is a digest of all that decides that piece of work.

    the objective ─┬─ the key of f* ─┬─ the key of the constants
                   │                 └─┐
                   └─ the search's key ┴─ the result's key

Each option's field says which of these it enters. The keys of runs that exist must never change, since users' stores
and our recorded settings are found by them. So whatever is added here may enter only when it is set.
"""

from typing import Any

from aide_repro.algorithms import about
from aide_repro.algorithms.settings import to_tune
from aide_repro.experiment.chosen_data import ChosenData
from aide_repro.experiment.chosen_method import ChosenMethod
from aide_repro.experiment.config_keys import CommandOptions
from aide_repro.experiment.result import Tuning
from aide_repro.files import digest
from aide_repro.solver import search
from aide_repro.solver.option_fields import Decides, digest_entries
from aide_repro.solver.options import Options

# Raise this with any change that alters every method's curves, so that no stored result passes for the new code's.
NUMERICS_VERSION = 2
_INTERFACE_REVISION = 1  # the same, for a change that alters only the curves or costs of users' methods

Content = dict[str, Any]


def objective(options: Options, data: ChosenData) -> Content:
    """All that decides f, found without loading the data."""
    content = digest_entries(options, Decides.OBJECTIVE)
    content["numerics"] = NUMERICS_VERSION
    content["data"] = data.identity
    if data.source is None:  # each node draws a quadratic of its own
        content["loss"] = "quadratic"
        content["nodes"] = options.nodes
    elif options.loss_digest:
        content["loss_code"] = options.loss_digest
    return content


def optimum_key(options: Options, data: ChosenData) -> str:
    """Of f*, whose last bit depends on the number of processes."""
    content = objective(options, data)
    content["processes"] = options.process_count
    inputs = options.loss_inputs if data.source else {}
    if inputs:
        content["inputs"] = inputs
    return _key(content)


def constants_key(options: Options, optimum_key: str) -> str:
    """Of the problem's constants, which depend on f and on how its rows are split."""
    content = digest_entries(options, Decides.SPLIT)
    for name in ("nodes", "partition", "dirichlet_alpha", "partition_seed"):  # this key has always had them as a list
        content.pop(name, None)
    content["split"] = [options.nodes, options.partition, options.dirichlet_alpha, options.split_seed]
    content["f"] = optimum_key
    return _key(content)


def search_key(options: Options, data: ChosenData, chosen: ChosenMethod, tuning_seed: int) -> str:
    """Of the tuner's search, and so of its row in the recorded settings."""
    content = digest_entries(options, Decides.SPLIT) | digest_entries(options, Decides.SEARCH)
    content["objective"] = objective(options, data)
    content["algorithm"] = chosen.name
    content["method"] = chosen.digested_settings
    if chosen.file_digest:
        content["code"] = [chosen.file_digest, _INTERFACE_REVISION]
    else:
        content["code"] = about(chosen.name).revision
    content["seed"] = tuning_seed
    content["tuner"] = search.VERSION if to_tune(chosen.method) else None
    return _key(content)


def result_key(
    options: Options, command: CommandOptions, optimum_key: str, search_key: str, record: Tuning | None
) -> str:
    """Of the result. `record` has the recorded settings that the run takes, if it takes any."""
    content = digest_entries(options, Decides.RESULT) | digest_entries(command, Decides.RESULT)
    if content.pop("measure_constants", False):  # this key has always had it by a shorter name
        content["constants"] = True
    if "optimum" not in content:
        content["optimum"] = optimum_key
    elif options.loss_inputs:  # the user has given f*, or skips it, and only its key would have had these
        content["inputs"] = options.loss_inputs
    content["search"] = search_key
    content["recorded"] = record.params if record else None
    return _key(content)


def code_versions(options: Options, chosen: ChosenMethod) -> dict[str, str]:
    """Which code decides a curve: the method's revision or the digest of its file, and those of f's own files."""
    method = chosen.file_digest or about(chosen.name).revision
    return {"algorithm": f"{NUMERICS_VERSION}.{method}", "loss": options.loss_digest + options.penalty_digest}


def _key(content: Content) -> str:
    return digest(content)[:20]
