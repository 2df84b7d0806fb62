"""From cases to a verdict: which cases count, and what their tally is called."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from aide_repro.experiment.table import setting_columns
from aide_repro.paper.claims.comparing import Arms
from aide_repro.plot.tables import as_csv
from aide_repro.plot.wording import describe

VERDICTS = ("holds", "holds in part", "fails", "undecided", "too loose to test", "not judged")
_OF_THE_PAPERS_SIZE = ("rcv1_subset",)
RUN_LENGTHS = {1: 150, 10: 500, 100: 2000}  # the authors' run lengths, by c


class Case(NamedTuple):
    """A claim's rule, applied to one setting."""

    dataset: str
    setting: str
    measured: str
    passed: bool | None  # None where the seeds disagree
    counted: bool
    data: str = ""  # the title of its data set
    loose: bool = False  # a bound that lies too far above the run to test anything
    control: bool = False  # a run of which the claim is false, so a sound rule fails it

    @property
    def answer(self) -> str:
        return {True: "yes", False: "no", None: "undecided"}[self.passed]


Rule = Callable[[pd.DataFrame], Iterator[Case]]


class Claim(NamedTuple):
    """A statement of the paper, and the rule that tests it on the runs of some figures."""

    text: str
    section: str
    quote: str  # the paper's own words, with "…" for what is left out
    wording: str  # when a case passes
    figures: tuple[str, ...]
    rule: Rule
    proved: bool = False  # one counter-example is enough
    poster: str | None = None  # the plot of the authors' poster on which the rule can be checked
    changed: str = ""  # how and why the rule was changed after its results were seen


def claim(
    into: list[Claim], text: str, section: str, figures: Sequence[str], quote: str, **more: Any
) -> Callable[[Rule], Rule]:
    """Add the decorated rule to a file's list of claims, which `__init__.py` joins to the others.

    The rule takes the table of its `figures`' runs. `arms` finds each setting there that has all the lines to compare,
    and the rule yields a `case` for it. Its docstring says when a case passes, and the report shows it. A theorem has
    `proved=True` and yields `theory_case`s, one of them with `control=True`, for a run that must break the rule.
    `Claim` explains the other keywords. Every case must pass on the results that tests/invented.py makes up.
    """

    def add(rule: Rule) -> Rule:
        wording = " ".join((rule.__doc__ or "").split())
        into.append(Claim(text, section, quote, wording, tuple(figures), rule, **more))
        return rule

    return add


def case(compared: Arms, measured: str, by_seed: Iterable[bool], full_length: bool = False) -> Case:
    """`by_seed` says whether each seed passes, and `measured` is the evidence in words.

    It counts if its data can bear it, and with `full_length` only if its runs are as long as the authors'.
    """
    first, answers = compared.table.iloc[0], set(map(bool, by_seed))
    length = pd.Series([first["iterations"], (first.get("max_rounds") or float("nan")) / 2], dtype=float).min()
    long_enough = length >= (RUN_LENGTHS.get(first["reg.c"], 150) if full_length else 20)
    counted = bool(_bears_a_verdict(first) and long_enough)
    passed = answers.pop() if len(answers) == 1 else None
    return Case(first["dataset"], compared.heading, measured, passed, counted, first["data"])


def theory_case(table: pd.DataFrame, what: str, measured: str, passed: object, control: bool = False) -> Case:
    """A case of a theorem, for which any problem counts that meets its assumptions."""
    setting = describe(table, "Control: " * control + what.removesuffix(", the control")).replace("\n", "; ")
    return Case(table["dataset"].iloc[0], setting, measured, bool(passed), counted=not control, control=control)


def _bears_a_verdict(run: pd.Series) -> bool:
    """Whole data sets do, and subsets of about the paper's size."""
    part = run["dataset"].endswith(("_subset", "_sample"))
    real = pd.isna(run.get("dataset.generator")) and run["loss"] != "quadratic"
    return real and (not part or run["dataset"] in _OF_THE_PAPERS_SIZE)


class Judgement(NamedTuple):
    """A claim with all its cases."""

    claim: Claim
    cases: list[Case]

    def counted(self, passed: bool | None) -> list[Case]:
        return [case for case in self.cases if case.counted and case.passed is passed]

    @property
    def counted_cases(self) -> list[Case]:
        return [case for case in self.cases if case.counted]

    @property
    def controls(self) -> list[Case]:
        return [case for case in self.cases if case.control]

    @property
    def verdict(self) -> str:
        """An undecided case counts against "holds" as if it failed, and against "fails" as if it passed."""
        passed, failed, undecided = map(self.counted, (True, False, None))
        if not (total := len(passed) + len(failed) + len(undecided)):
            return "not judged"
        if self.claim.proved:
            is_loose = all(case.loose for case in passed) or any(case.passed for case in self.controls)
            return "fails" if failed else "too loose to test" if is_loose else "holds"
        if len(passed) >= 0.9 * total:
            return "holds"
        if len(failed) >= 0.75 * total:
            return "fails"
        return "holds in part" if passed else "undecided"


def judge(claim: Claim, tables: dict[str, pd.DataFrame]) -> Judgement:
    """On whichever of its figures were drawn."""
    table = pd.concat([tables[name] for name in claim.figures if name in tables], ignore_index=True)
    settings = dict.fromkeys(
        column for name in claim.figures if name in tables for column in setting_columns(tables[name])
    )
    table = table[[*settings, *table.columns.difference(list(settings), sort=False)]]  # joining had put some last
    return Judgement(claim, list(claim.rule(table.drop_duplicates(["key", "iteration"]))))


def write_verdicts(path: Path, judgements: Sequence[Judgement]) -> None:
    """A CSV file with a row for each case."""
    rows = [
        (
            each.claim.text,
            case.dataset,
            case.setting,
            case.measured,
            str(case.passed).lower(),
            str(case.counted).lower(),
        )
        for each in judgements
        for case in each.cases
    ]
    table = pd.DataFrame(rows, columns=["claim", "dataset", "setting", "measured", "passed", "counted"])
    path.write_text(as_csv(table.replace({"passed": {"none": "undecided"}})), encoding="utf-8")
