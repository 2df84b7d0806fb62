"""From settings to a stored result, doing only the work that the store lacks."""

import contextlib
import json
import logging
from collections.abc import Callable
from dataclasses import asdict, replace

from aide_repro.algorithms.method import Method
from aide_repro.cluster.team import Team, assemble
from aide_repro.experiment.driver import Plan
from aide_repro.experiment.fit import fit, to_tune
from aide_repro.experiment.optimum import Optimum, certify
from aide_repro.experiment.record import as_files
from aide_repro.experiment.settings import Settings
from aide_repro.experiment.store import Files, Shelf, to_json
from aide_repro.experiment.trial import Trial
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
        else:
            files = _compute(settings, journal)
            try:
                results.write(settings.key, files)
            except OSError:
                rescue(files)
                raise
        journal.remove()  # the summary lists its trials
        return files


def _compute(settings: Settings, journal: Shelf) -> Files:
    options, method = settings.options, _with_borrowed_tuning(settings)
    problem = settings.problem()
    with assemble(options.backend, options.team_size, options.threads) as team:
        team.load(problem)
        method = method.prepared(team.cluster)
        optimum = _optimum(settings, problem, team)

        def record(number: int, trial: Trial) -> None:
            if not (journal.folder / str(number)).exists():
                _keep(journal, str(number), {"trial.json": to_json(asdict(trial))})
            log.info("Trial %d: %s", number + 1, trial)

        def recall(number: int) -> Trial | None:
            files = journal.read(str(number))
            return Trial(**json.loads(files["trial.json"])) if files else None

        result = fit(team, method, Plan(optimum, options.iterations, options.tol, options.seed), recall, record)
        return as_files(settings, problem, team.cluster, optimum, result)


def _keep(shelf: Shelf, key: str, files: Files) -> None:
    """These entries only save work later, so a full disk is no reason to stop: the result may yet find room."""
    with contextlib.suppress(OSError):
        shelf.write(key, files)


def _with_borrowed_tuning(settings: Settings) -> Method:
    names = to_tune(settings.method)
    if settings.tuning_seed == settings.options.seed or not names:
        return settings.method
    tuned = json.loads(obtain(settings.with_seed(settings.tuning_seed))["summary.json"])["params"]
    return replace(settings.method, **{name: tuned[name] for name in names})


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
