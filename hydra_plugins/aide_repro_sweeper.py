"""Hydra's basic sweeper, with two additions: a sweep may join several grids, and every failure is listed."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from itertools import accumulate, islice
from pathlib import Path
from typing import Any

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString, RangeSweep
from hydra.core.utils import JobReturn, JobStatus
from hydra.errors import ConfigCompositionException, OverrideParseException
from hydra.types import RunMode
from omegaconf import OmegaConf

from aide_repro.checks import as_float, whole
from aide_repro.errors import UserError, one_line
from aide_repro.study import slurm
from aide_repro.study.config_files import MOST_LEVELS
from aide_repro.study.study_file import GROUPS, takes_one_value

MOST_JOBS = 100_000  # in one sweep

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
    parser = OverridesParser.create(loader)
    typed = [_parsed(parser, _with_one_title(word)) for word in arguments]
    for override in typed:
        if override.key_or_group.partition(".")[0] == "suite" and override.is_sweep_override():
            raise UserError(f"{override.key_or_group} cannot be swept: sweep files read it first. Give it one value.")
    if not all(isinstance(grid, Mapping) for grid in grids or []):
        raise UserError("Each of a sweep's grids must be a block of `key: value` lines, such as `- algorithm: gd`.")
    parsed = cache(partial(_parsed, parser))
    defaults = cache(partial(_defaults, loader))
    every, count = [], 0
    for grid in grids or [{}]:
        overrides = [*map(parsed, _as_words(params or {}, grid)), *typed]
        every.append(list({override.get_key_element(): override for override in overrides}.values()))
        count += math.prod(map(_count_values, every[-1]))
        refuse_too_many_jobs(count, "The sweep")
    for grid, overrides in zip(grids or [{}], every, strict=True):
        (batch,) = BasicSweeper.split_arguments(overrides, None)
        own_jobs = (_without_another_methods_settings(job, grid, typed) for job in batch)
        own_jobs = (_without_what_the_data_lacks(job, grid, typed, defaults) for job in own_jobs)
        whole_jobs = (_with_own_settings(list(map(_with_plain_c, job)), by_algorithm) for job in own_jobs)
        jobs |= {frozenset(job): job for job in whole_jobs}
    if not jobs:
        raise UserError("The sweep has no jobs: a glob or a range in it matches nothing. Widen it.")
    return list(jobs.values())


def _without_another_methods_settings(job: list[str], grid: Grid, typed: Sequence[Override]) -> list[str]:
    """A grid's `algorithm.` settings are for its methods, and not for one that the command line put in their place."""
    foreign = _meant_for_another("algorithm", job, grid, typed)
    return [word for word in job if word.partition("=")[0] not in foreign]


def _without_what_the_data_lacks(
    job: list[str], grid: Grid, typed: Sequence[Override], defaults: Callable[[str], Any]
) -> list[str]:
    """Data that the command line put in place of a grid's takes those of the grid's `dataset.` settings that it has."""
    if not (foreign := _meant_for_another("dataset", job, grid, typed)):
        return job
    choice = next(word for word in job if word.startswith("dataset="))
    lacking = foreign - {f"dataset.{name}" for name in defaults(choice).dataset}
    return [word for word in job if word.partition("=")[0] not in lacking]


def _meant_for_another(group: str, job: list[str], grid: Grid, typed: Sequence[Override]) -> set[str]:
    """The grid's settings of its method or its data, if the command line gave this job another."""
    typed_keys = {override.key_or_group for override in typed}
    named = {f"{group}={name.strip()}" for name in str(grid.get(group)).split(",")}
    if group not in typed_keys & grid.keys() or named.intersection(job):
        return set()
    return {key for key in grid if key.startswith(f"{group}.")} - typed_keys


def _defaults(loader: ConfigLoader, choice: str) -> Any:
    """The config that a `choice` such as algorithm=gd gives by itself."""
    return loader.load_configuration("config", [choice], RunMode.RUN, from_shell=False)


def _with_own_settings(job: list[str], by_algorithm: Mapping[str, Grid]) -> list[str]:
    given = dict(word.lstrip("+").partition("=")[::2] for word in job)
    own = by_algorithm.get(given.get("algorithm", ""), {})
    return [*job, *(word for word in _as_words(own) if word.lstrip("+").partition("=")[0] not in given)]


def refuse_too_many_jobs(count: int, what: str) -> None:
    """`what` begins the message, and names that which makes so many jobs."""
    if count > MOST_JOBS:
        raise UserError(f"{what} has more than {MOST_JOBS:,} jobs, which is the limit. Give it fewer values.")


def refuse_deep_brackets(word: str) -> None:
    """For one `key=value`, on which Hydra's parser would run out of stack."""
    if max(accumulate((letter in "[{(") - (letter in "]})") for letter in word), default=0) > MOST_LEVELS:
        raise UserError(f"{word.partition('=')[0]} passes the limit of {MOST_LEVELS} levels of nesting. Simplify it.")


def _parsed(parser: OverridesParser, word: str) -> Override:
    refuse_deep_brackets(word)
    if re.fullmatch(r"(0|[1-9]\d*),0\d+(,\d+)*", word.partition("=")[2]):  # no sweep has values such as 01 or 000
        raise UserError(f"{word} would be a sweep over several values. Write one number as in 0.01 or 30000.")
    return parser.parse_overrides([word])[0]


def _count_values(override: Override) -> int:
    """Counted no further than just past the limit, since a range may be endless in effect."""
    if not override.is_discrete_sweep():
        return 1
    try:
        sweep = override.value()
        values = sweep.range() if isinstance(sweep, RangeSweep) else override.sweep_iterator()
        return sum(1 for _ in islice(values, MOST_JOBS + 1))
    except ValueError as error:
        raise UserError(f"{override.input_line} has a step of 0. Give the range another.") from error


def _with_plain_c(word: str) -> str:
    """Sweep files look up `paper_iterations` by the text of reg.c, so 10.0 and 1e1 have to become 10."""
    key, _, value = word.partition("=")
    c = as_float(value.strip("'\""))
    return f"{key}={c:.0f}" if key == "reg.c" and c.is_integer() and c < 1e15 else word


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
            own = _defaults(loader, f"algorithm={method}").algorithm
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


def _as_words(*grids: Grid, prefix: str = "") -> list[str]:
    """Blocks of a YAML as Hydra's command line spells them. A later one wins."""
    words = []
    for name, value in {name: value for grid in grids for name, value in grid.items()}.items():
        key = f"{prefix}{name}"
        if isinstance(value, Mapping) and value:
            words += _as_words(value, prefix=f"{key}.")
        elif key in GROUPS and value in (None, "") and key != "sweeps":
            raise UserError(f"The sweep leaves `{key}:` empty. Write a name after it, or take that line out.")
        elif isinstance(value, Sequence) and not isinstance(value, str) and takes_one_value(key):
            values = ",".join(map(str, value))
            raise UserError(f"A sweep takes the values of {key} without brackets. Write {key}: {values}")
        elif isinstance(value, str) and "," not in value and not _is_readable(value):
            words.append(f"{key}={_quoted(value)}")  # such as a path with an accent
        else:
            words.append(_with_one_title(f"{key}={'null' if value is None else value}"))
    return words


def as_override(key: str, name: str) -> str:
    """`key=name`, with the quotes that Hydra needs if the name is more than a plain word."""
    return f"{key}={name}" if re.fullmatch(r"[A-Za-z][\w-]*", name, re.ASCII) else f"{key}={_quoted(name)}"


def _with_one_title(word: str) -> str:
    """A title is text, whatever commas and brackets it has. One in quotes or in choice() stays as it is."""
    key, _, value = word.partition("=")
    is_text = key.endswith(".title") and not re.fullmatch(r"|null|'.*'|\".*\"|choice\(.*\)", value)
    return f"{key}={_quoted(value)}" if is_text else word


@cache
def _is_readable(value: str) -> bool:
    try:
        refuse_deep_brackets(value)
        OverridesParser.create().parse_overrides([f"key={value}"])
    except (UserError, OverrideParseException):
        return False
    return True


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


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
        print(
            f"Starting a sweep of {len(jobs):,} job{'s' * (len(jobs) > 1)}.", flush=True
        )  # checking them takes a while
        with uneven_settings_explained(jobs, self.hydra_context.config_loader):
            self.validate_batch_is_legal(jobs)
        folder = Path(self.config.hydra.sweep.dir)
        folder.mkdir(parents=True, exist_ok=True)
        OmegaConf.save(self.config, folder / "multirun.yaml")
        outcomes: list[JobReturn] = []
        for start in range(0, len(jobs), size):
            outcomes += self._launch(jobs[start : start + size], start)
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

    def _launch(self, batch: list[list[str]], first: int) -> Sequence[JobReturn]:
        assert self.config is not None and self.launcher is not None
        try:
            with slurm.naming_jobs_left_behind(self.config.hydra.launcher):
                return self.launcher.launch(batch, initial_job_idx=first)
        except RuntimeError as error:  # joblib's and submitit's: a job's process died, or none could start
            cause = one_line(error)[:300].rstrip(".")
            gave_up = UserError(f"The launcher gave up ({cause}). The same command does only what is missing.")
            raise slurm.refusal(error, len(batch)) or gave_up from error
