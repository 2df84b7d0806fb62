"""The paper's claims, each beside the rule that tests it."""

from aide_repro.figures.claims import comparisons, local_work, partitions, theorems
from aide_repro.figures.claims.judging import VERDICTS, Claim, Judgement, judge, write_verdicts
from aide_repro.figures.claims.poster import on_the_poster

CLAIMS = [*comparisons.CLAIMS, *local_work.CLAIMS, *partitions.CLAIMS, *theorems.CLAIMS]

__all__ = ["CLAIMS", "VERDICTS", "Claim", "Judgement", "judge", "on_the_poster", "write_verdicts"]
