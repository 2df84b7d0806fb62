"""The rules, checked on the authors' own curves. A rule that those do not pass asks more than the authors showed."""

from functools import cache

import pandas as pd

from aide_repro.paper.claims.judging import RUN_LENGTHS, Claim, Judgement
from aide_repro.paper.poster import points

# The comparison shows covtype, by our inference. These are its rows, and its L under the smoothed hinge.
COVTYPE = {"n": 581_012, "L": 4.86}


@cache
def on_the_poster(claim: Claim) -> Judgement | None:
    """None if the poster has no curves for this claim."""
    return Judgement(claim, list(claim.rule(_as_runs(claim.poster)))) if claim.poster else None


def _as_runs(figure: str) -> pd.DataFrame:
    """The points of one kind of plot, in the form of our runs. A panel's curves share their start, if one shows it."""
    runs = []
    for (panel, curve), own in points()[points()["figure"] == figure].groupby(["panel", "curve"], sort=False):
        start = points().query("figure == @figure and panel == @panel and iteration == 0")
        own = pd.concat([start, own]).drop_duplicates("iteration")
        errors = 10 ** own["log10_suboptimality"].to_numpy()
        run = {"key": f"{panel} {curve}", "iteration": own["iteration"].to_numpy()}
        run |= {"objective": errors, "suboptimality": errors, "f_star": 0.0, "f_star_error": 0.0}
        runs.append(pd.DataFrame({"seed": 0} | _settings(figure, panel, curve) | run))
    return pd.concat(runs, ignore_index=True)


def _settings(figure: str, panel: str, curve: str) -> dict[str, object]:
    usual: dict[str, object] = {"dataset": panel, "data": panel, "algorithm": "inexact_dane", "loss": "logistic"}
    usual |= {"n": None, "reg.c": 1, "reg.lam": None, "lam": None, "nodes": 8, "partition": "random", "local_passes": 1}
    usual |= {"iterations": RUN_LENGTHS[1]}
    if figure == "label_split":
        return usual | {"nodes": 2, "partition": curve}
    if figure == "fixed_work":
        nodes = int(curve.removeprefix("K="))
        return usual | {"nodes": nodes, "local_passes": nodes / 16}
    c = int(panel.removeprefix("c="))
    covtype = {"dataset": "covtype", "data": "covtype", "lam": 1 / (c * COVTYPE["n"])} | COVTYPE
    return usual | covtype | {"algorithm": curve, "loss": "smoothed_hinge", "reg.c": c, "iterations": RUN_LENGTHS[c]}
