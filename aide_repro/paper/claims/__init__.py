"""The paper's claims, each beside the rule that tests it."""

from aide_repro.paper.claims import bounds, comparisons, label_split, local_work, rounds
from aide_repro.paper.claims.judging import VERDICTS, Claim, Judgement, judge, write_verdicts
from aide_repro.paper.claims.on_poster import on_the_poster

MAIN_CLAIMS = rounds.CLAIMS[0], comparisons.CLAIMS[0]  # the abstract's two: in theory, and in the experiments
_OTHERS = *comparisons.CLAIMS[1:], *local_work.CLAIMS, *label_split.CLAIMS, *rounds.CLAIMS[1:], *bounds.CLAIMS
CLAIMS = [*MAIN_CLAIMS, *_OTHERS]

__all__ = ["CLAIMS", "MAIN_CLAIMS", "VERDICTS", "Claim", "Judgement", "judge", "on_the_poster", "write_verdicts"]
