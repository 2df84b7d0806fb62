"""From settings to a stored result, doing only the work that the store lacks."""

import contextlib
import json
import logging
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

from aide_repro.data.preprocessing.preparation import warn
from aide_repro.experiment import pretuned
from aide_repro.experiment.result import Result, Tuning
from aide_repro.experiment.run_settings import Settings
from aide_repro.experiment.store import Files, Store, to_json
from aide_repro.experiment.summary import summarise
from aide_repro.files import digest
from aide_repro.paths import IS_INSTALLED
from aide_repro.solver.constants import find_constants
from aide_repro.solver.fit import solve_problem
from aide_repro.solver.optimum import Optimum
from aide_repro.solver.trial import Trial

log = logging.getLogger(__name__)


def stored(settings: Settings) -> Result | None:
    """The result of these settings, if the store has it."""
    files = Store(settings.root, "results").read(settings.key)
    return Result.from_files(files).renamed(settings.config, settings.caption, settings.code) if files else None


def load_or_run(settings: Settings, rescue: Callable[[Result], None] = lambda result: None) -> Result:
    """The stored result, or else a new one. `rescue` gets one that cannot be stored, before that error is raised."""
    results = Store(settings.root, "results")
    trial_cache = Store(settings.root, f"tuning/{settings.key}")
    with results.lock(settings.key):
        if result := stored(settings):
            log.info("Reusing the stored result %s.", settings.key)
            warn(result.warnings)
        else:
            result = _compute(settings, trial_cache)
            if settings.measure_constants:
                result.summary["constants"] = _constants(settings)
            try:
                results.write(settings.key, result.files)
            except OSError:
                rescue(result)
                raise
        trial_cache.remove()  # the summary lists its trials
    if settings.retune and settings.table and settings.tuning_seed == settings.options.seed:
        if IS_INSTALLED:
            log.info("The settings are stored with this result, and not recorded: that needs a checkout of aide-repro.")
        elif settings.options.optimum != "solve" or settings.options.start is not None:
            log.info("The settings are stored with this result, and not recorded: that needs optimum=solve and no w0.")
        else:
            pretuned.write(settings.table, settings.search_key, settings.method, result)
    return result


def _compute(settings: Settings, trial_cache: Store) -> Result:
    known = _known_tuning(settings)
    problem = settings.problem()
    fit = solve_problem(
        problem,
        settings.method,
        settings.options,
        optimum_cache=partial(_cached_optimum, settings),
        trial_cache=partial(_cached_trials, trial_cache),
        known=known.params,
    )
    return summarise(settings, problem, fit, known)


def _cached_trials(trial_cache: Store, work: Callable[[], list[Trial]], batch: dict[str, Any]) -> list[Trial]:
    """The search is deterministic, so the batches that an interrupted one finished are recalled, not run again."""
    key = digest(batch)[:20]
    if files := trial_cache.read(key):
        return [Trial(**each) for each in json.loads(files["trials.json"])]
    trials = work()
    _keep(trial_cache, key, {"trials.json": to_json([asdict(trial) for trial in trials])})
    for trial in trials:
        log.debug("Trial: %s", trial)
    return trials


def _keep(store: Store, key: str, files: Files) -> None:
    """These entries only save work later, so a full disk is no reason to stop: the result may yet find room."""
    with contextlib.suppress(OSError):
        store.write(key, files)


def _known_tuning(settings: Settings) -> Tuning:
    """What spares this run its search: a record, or the run on the tuning seed."""
    if settings.record:
        values = pretuned.spelled(settings.record.params)
        log.info("Using the recorded settings %s, so there is no search. retune=true searches again.", values)
        return settings.record
    if not settings.borrows:
        return Tuning({}, [], {}, [])
    tuning = (stored(settings.tuning_run) or load_or_run(settings.tuning_run)).tuning
    log.info("Using the settings that were tuned on seed %d.", settings.tuning_seed)
    return tuning


def _constants(settings: Settings) -> dict[str, float | None]:
    """They are stored by themselves too, since all the methods of a sweep share them."""
    store = Store(settings.root, "constants")
    with store.lock(settings.constants_key):
        if files := store.read(settings.constants_key):
            return dict(json.loads(files["constants.json"]))
        values = find_constants(settings.problem(), settings.options).values
        _keep(store, settings.constants_key, {"constants.json": to_json(values)})
        return values


def _cached_optimum(settings: Settings, find: Callable[[], Optimum]) -> Optimum:
    """f* is stored by itself too, since all the runs on one objective share it."""
    optima = Store(settings.root, "optima")
    with optima.lock(settings.optimum_key):
        if files := optima.read(settings.optimum_key):
            optimum = Optimum(**json.loads(files["optimum.json"]))
        else:
            log.info("Solving for f*.")
            optimum = find()
            _keep(
                optima,
                settings.optimum_key,
                {"optimum.json": to_json({"value": optimum.value, "error": optimum.error})},
            )
    if optimum.value is None:
        log.warning("No f* can be certified without strong convexity, so ‖∇f‖² stands in for the suboptimality.")
    return optimum
