"""One look for each method, everywhere. Colours are Okabe and Ito's and Paul Tol's; markers differ too."""

from typing import NamedTuple


class Style(NamedTuple):
    colour: str
    marker: str = ""
    dashes: str = "-"


METHODS = {
    "inexact_dane": ("InexactDANE", Style("#0072B2", "o")),
    "aide": ("AIDE", Style("#D55E00", "s")),
    "cocoa_plus": ("CoCoA+", Style("#009E73", "^")),
    "dane": ("DANE (exact)", Style("#CC79A7", "D")),
    "distributed_svrg": ("distributed SVRG", Style("#56B4E9", "v", ":")),
    "disco": ("DiSCO", Style("#332288", "P")),
    "admm": ("ADMM", Style("#E69F00", "<")),
    "gd": ("GD", Style("#999999", ">")),
    "agd": ("accelerated GD", Style("#999933", "p")),
    "lbfgs": ("L-BFGS", Style("#000000", "d")),
    "one_shot": ("one-shot averaging", Style("#661100", "h")),
    "giant": ("GIANT", Style("#117733", "^")),
    "dane_hb": ("DANE-HB", Style("#0077BB", "o")),
    "spag": ("SPAG", Style("#44AA99", "v")),
    "acc_s_dane": ("Acc-S-DANE", Style("#CC3311", "s")),
    "commdir": ("L-CommDir", Style("#228833", "H")),
    "scaffnew": ("Scaffnew", Style("#DDAA33", "p")),
    "fedavg": ("FedAvg", Style("#777777", "<")),
    "subspace_dane": ("subspace DANE (ours)", Style("#AA4499", "*")),
}
_ORDERED = ("#440154", "#3B528B", "#21918C", "#5EC962", "#D8B400")  # after viridis, with a darker end
_OTHERS = ("#117733", "#882255", "#44AA99", "#DDCC77", "#88CCEE", "#CC6677", "#555555")
_MARKERS = "os^Dv<>Pph"


def ordered(position: int, count: int) -> Style:
    """For the values of one setting, from the least to the greatest."""
    if count > len(_ORDERED):
        return other(position)
    return Style(_ORDERED[round(position * (len(_ORDERED) - 1) / max(count - 1, 1))], _MARKERS[position])


def other(position: int) -> Style:
    return Style(_OTHERS[position % len(_OTHERS)], _MARKERS[position % len(_MARKERS)], "-.")
