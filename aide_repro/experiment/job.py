"""From settings to a stored result, doing only the work that the store lacks."""

import contextlib
import json
import logging
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from aide_repro.cluster.team import Team, assemble
from aide_repro.data.preprocessing.examples import warn
from aide_repro.experiment.fit import fit
from aide_repro.experiment.optimum import Optimum, certify
from aide_repro.experiment.record import as_files, summary_for
from aide_repro.experiment.settings import Settings
from aide_repro.experiment.store import Files, Shelf, to_json
from aide_repro.experiment.tuning import recorded
from aide_repro.experiment.tuning.trial import Trial
from aide_repro.experiment.tuning.tuner import variants
from aide_repro.files import digest
from aide_repro.paths import IS_INSTALLED
from aide_repro.problems.problem import Problem

log = logging.getLogger(__name__)


def stored(settings: Settings) -> Files | None:
    return Shelf(settings.root, "results").read(settings.key)


def obtain(settings: Settings, rescue: Callable[[Files], None] = lambda files: None) -> Files:
    """`rescue` is handed a result that was computed but cannot be stored, before that error is raised."""
    results, journal = Shelf(settings.root, "results"), Shelf(settings.root, f"tuning/{settings.key}")
    with results.lock(settings.key):
        if files := stored(settings):
            log.info("Reusing the stored result %s.", settings.key)
            warn(json.loads(files["summary.json"]).get("warnings", []))
        else:
            files = _compute(settings, journal)
            try:
                results.write(settings.key, files)
            except OSError:
                rescue(files)
                raise
        journal.remove()  # the summary lists its trials
    if settings.retune and settings.table and settings.tuning_seed == settings.options.seed:
        if IS_INSTALLED:
            log.info("The settings are stored with this result, and not recorded: that needs a checkout of aide-repro.")
        else:
            recorded.write(settings.table, settings.search_key, settings.method, summary_for(files, settings))
    return files


def _compute(settings: Settings, journal: Shelf) -> Files:
    options, known = settings.options, _known_tuning(settings)
    problem = settings.problem()
    with assemble(options.backend, options.team_size, options.threads) as team:
        team.load(problem)
        variants(replace(settings.method, **known.params), team.cluster)  # a misfit is refused before f* is sought
        optimum = _optimum(settings, problem, team)
        result = fit(team, problem, settings.method, options.plan(optimum), partial(_journalled, journal), known.params)
        return as_files(settings, problem, team.cluster, optimum, result, known)


def _journalled(journal: Shelf, work: Callable[[], list[Trial]], batch: dict[str, Any]) -> list[Trial]:
    """The search is deterministic, so the batches that an interrupted one finished are recalled, not run again."""
    key = digest(batch)[:20]
    if files := journal.read(key):
        return [Trial(**each) for each in json.loads(files["trials.json"])]
    trials = work()
    _keep(journal, key, {"trials.json": to_json([asdict(trial) for trial in trials])})
    for trial in trials:
        log.debug("Trial: %s", trial)
    return trials


def _keep(shelf: Shelf, key: str, files: Files) -> None:
    """These entries only save work later, so a full disk is no reason to stop: the result may yet find room."""
    with contextlib.suppress(OSError):
        shelf.write(key, files)


def _known_tuning(settings: Settings) -> recorded.Record:
    """What spares this run its search: a record, or the run on the tuning seed."""
    if settings.record:
        values = recorded.spelled(settings.record.params)
        log.info("Using the recorded settings %s, so there is no search. retune=true searches again.", values)
        return settings.record
    if not settings.borrows:
        return recorded.Record({}, [], {}, [])
    lender = json.loads((stored(settings.lender) or obtain(settings.lender))["summary.json"])
    log.info("Using the settings that were tuned on seed %d.", settings.tuning_seed)
    tuning = lender["tuning"]
    params = {name: lender["params"][name] for name in tuning["tuned"]}
    return recorded.Record(params, tuning["notes"], tuning["cost"], tuning["search"])


def _optimum(settings: Settings, problem: Problem, team: Team) -> Optimum:
    optima = Shelf(settings.root, "optima")
    with optima.lock(settings.optimum_key):
        if files := optima.read(settings.optimum_key):
            optimum = Optimum(**json.loads(files["optimum.json"]))
        else:
            log.info("Solving for f*.")
            team.load(problem.for_optimum(team.link.size))
            optimum = team.call(certify)
            _keep(optima, settings.optimum_key, {"optimum.json": to_json(optimum._asdict())})
            team.load(problem)
    if optimum.value is None:
        log.warning("No f* can be certified without strong convexity, so ‖∇f‖² stands in for the suboptimality.")
    elif (optimum.error or 0) > 1e-12:
        log.warning("f* is certified only to %.1e: smaller suboptimalities mean nothing.", optimum.error)
    return optimum
