"""Hydra's basic sweeper, with two additions: a sweep may join several grids, and every failure is listed."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.utils import JobReturn, JobStatus
from hydra.errors import ConfigCompositionException
from hydra.types import RunMode
from omegaconf import OmegaConf

from aide_repro.checks import whole
from aide_repro.errors import UserError, one_line

Grid = Mapping[str, Any]


def expand(
    params: Grid,
    grids: Sequence[Grid],
    by_algorithm: Mapping[str, Grid],
    arguments: Sequence[str],
    loader: ConfigLoader,
) -> list[list[str]]:
    """Each job's overrides. A grid adds to `params`, and the command line's `arguments` win over both.

    `by_algorithm` has settings for the jobs of some methods alone, wherever nothing else sets them.
    """
    jobs: dict[frozenset[str], list[str]] = {}
    for override in OverridesParser.create(loader).parse_overrides(list(arguments)):
        if override.key_or_group.partition(".")[0] == "suite" and override.is_sweep_override():
            raise UserError(f"{override.key_or_group} cannot be swept: sweep files read it first. Give it one value.")
    if not all(isinstance(grid, Mapping) for grid in grids or []):
        raise UserError("Each of a sweep's grids must be a block of `key: value` lines, such as `- algorithm: gd`.")
    for grid in grids or [{}]:
        overrides = [f"{key}={_spelled(key, value)}" for key, value in {**params, **grid}.items()] + list(arguments)
        (batch,) = BasicSweeper.split_arguments(OverridesParser.create(loader).parse_overrides(overrides), None)
        jobs |= {frozenset(job): job for job in (_with_own_settings(job, by_algorithm) for job in batch)}
    if not jobs:
        raise UserError("The sweep has no jobs: a glob or a range in it matches nothing. Widen it.")
    return list(jobs.values())


def _with_own_settings(job: list[str], by_algorithm: Mapping[str, Grid]) -> list[str]:
    given = dict(word.lstrip("+").partition("=")[::2] for word in job)
    own = by_algorithm.get(given.get("algorithm", ""), {})
    return [*job, *(f"{key}={_spelled(key, value)}" for key, value in own.items() if key not in given)]


@contextmanager
def uneven_settings_explained(jobs: Sequence[Sequence[str]], loader: ConfigLoader) -> Iterator[None]:
    """If the jobs fail because only some of their methods have a setting, show the grids that would work."""
    try:
        yield
    except ConfigCompositionException as error:
        asked: dict[str, dict[str, list[str]]] = {}  # for each method, the values of each of its settings
        for job in jobs:
            given = dict(word.partition("=")[::2] for word in job)
            for key in (key for key in given if key.startswith("algorithm.") and "algorithm" in given):
                asked.setdefault(given["algorithm"], {}).setdefault(key, []).append(given[key])
        grids: dict[str, list[str]] = {}  # the methods, by the text of the settings that they have
        lacking: dict[str, list[str]] = {}  # the methods, by a setting that they lack
        for method, settings in asked.items():
            own = loader.load_configuration("config", [f"algorithm={method}"], RunMode.RUN, from_shell=False).algorithm
            known = {key: values for key, values in settings.items() if key.split(".")[1] in own}
            grids.setdefault("".join(f", {key}: {_listed(known[key])}" for key in known), []).append(method)
            for key in settings.keys() - known.keys():
                lacking.setdefault(key, []).append(method)
        if not lacking or any(all(key not in asked[m] or m in ms for m in asked) for key, ms in lacking.items()):
            raise  # no method has it, so it is a mistake of another kind
        key, methods = min(lacking.items())
        text = ", ".join(f"{{algorithm: {_listed(names)}{settings}}}" for settings, names in grids.items())
        raise UserError(
            f"{key} is no setting of {', '.join(methods)}. Give the methods grids of their own: in place of "
            f'algorithm= and their settings, write "hydra.sweeper.grids=[{text}]", or put that list under '
            "hydra.sweeper.grids in a sweep file."
        ) from error


def _listed(values: Sequence[str]) -> str:
    """As one value that both YAML and Hydra's command line read."""
    text = ",".join(dict.fromkeys(values))
    return f"'{text}'" if "," in text else text


def _spelled(key: str, value: Any) -> str:
    """A YAML value as Hydra's command line spells it."""
    if key in ("algorithm", "dataset", "local_solver") and isinstance(value, Sequence) and not isinstance(value, str):
        raise UserError(f"A sweep takes its {key}s without brackets. Write {key}: {','.join(map(str, value))}")
    return "null" if value is None else str(value)


class GridSweeper(BasicSweeper):
    def __init__(
        self,
        params: dict[str, str],
        grids: Sequence[Grid],
        max_batch_size: int | None,
        by_algorithm: Mapping[str, Grid] | None = None,
    ) -> None:
        super().__init__(max_batch_size, params)
        self.grids, self.by_algorithm = grids, by_algorithm or {}

    def sweep(self, arguments: list[str]) -> list[Sequence[JobReturn]]:
        assert self.config is not None and self.launcher is not None and self.hydra_context is not None
        jobs = expand(self.params, self.grids, self.by_algorithm, arguments, self.hydra_context.config_loader)
        size = whole("hydra.sweeper.max_batch_size", len(jobs) if self.max_batch_size is None else self.max_batch_size)
        with uneven_settings_explained(jobs, self.hydra_context.config_loader):
            self.validate_batch_is_legal(jobs)
        folder = Path(self.config.hydra.sweep.dir)
        folder.mkdir(parents=True, exist_ok=True)
        OmegaConf.save(self.config, folder / "multirun.yaml")
        outcomes: list[JobReturn] = []
        try:
            for start in range(0, len(jobs), size):
                outcomes += self.launcher.launch(jobs[start : start + size], initial_job_idx=start)
        except RuntimeError as error:  # joblib's and submitit's: a job's process died, or none could start
            cause = one_line(error)[:300].rstrip(".")
            raise UserError(f"The launcher gave up ({cause}). The same command does only what is missing.") from error
        failures = [
            f"\n  {' '.join(job)}: {one_line(outcome._return_value)}"
            for job, outcome in zip(jobs, outcomes, strict=True)
            if outcome.status != JobStatus.COMPLETED
        ]
        print(f"{len(jobs) - len(failures)} of {len(jobs)} jobs finished, in {folder}")
        if failures:
            self.hydra_context.callbacks.on_multirun_end(self.config, config_name=self.config.hydra.job.config_name)
            raise UserError(f"{len(failures)} of {len(jobs)} jobs failed:{''.join(failures)}")
        return [outcomes]
