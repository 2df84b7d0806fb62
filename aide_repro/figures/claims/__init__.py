"""The paper's claims, each beside the rule that tests it."""

from aide_repro.figures.claims import comparisons, local_work, partitions, theorems
from aide_repro.figures.claims.judging import Judgement, judge, write_verdicts

CLAIMS = [*comparisons.CLAIMS, *local_work.CLAIMS, *partitions.CLAIMS, *theorems.CLAIMS]

__all__ = ["CLAIMS", "Judgement", "judge", "write_verdicts"]
