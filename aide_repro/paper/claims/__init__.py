"""The paper's claims, each beside the rule that tests it."""

from aide_repro.paper.claims import bounds, comparisons, label_split, local_work
from aide_repro.paper.claims.judging import VERDICTS, Claim, Judgement, judge, write_verdicts
from aide_repro.paper.claims.on_poster import on_the_poster

CLAIMS = [*comparisons.CLAIMS, *local_work.CLAIMS, *label_split.CLAIMS, *bounds.CLAIMS]

__all__ = ["CLAIMS", "VERDICTS", "Claim", "Judgement", "judge", "on_the_poster", "write_verdicts"]
