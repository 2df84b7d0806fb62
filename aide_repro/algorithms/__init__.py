"""The methods, one to a file."""

from dataclasses import MISSING, fields
from typing import Any, NamedTuple

from aide_repro.algorithms.classic.admm import ADMM
from aide_repro.algorithms.classic.agd import AGD
from aide_repro.algorithms.classic.disco import DiSCO
from aide_repro.algorithms.classic.gd import GD
from aide_repro.algorithms.classic.lbfgs import LBFGS
from aide_repro.algorithms.classic.one_shot import OneShot
from aide_repro.algorithms.later.acc_s_dane import AccSDANE
from aide_repro.algorithms.later.commdir import CommDir
from aide_repro.algorithms.later.dane_hb import DANEHB
from aide_repro.algorithms.later.fedavg import FedAvg
from aide_repro.algorithms.later.giant import GIANT
from aide_repro.algorithms.later.master_lbfgs import MasterLBFGS
from aide_repro.algorithms.later.newton import Newton
from aide_repro.algorithms.later.scaffnew import Scaffnew
from aide_repro.algorithms.later.spag import SPAG
from aide_repro.algorithms.method import Method
from aide_repro.algorithms.ours.subspace_dane import SubspaceDANE
from aide_repro.algorithms.paper.aide import AIDE
from aide_repro.algorithms.paper.cocoa_plus import CoCoAPlus
from aide_repro.algorithms.paper.dane import DANE
from aide_repro.algorithms.paper.distributed_svrg import DistributedSVRG
from aide_repro.algorithms.paper.inexact_dane import InexactDANE
from aide_repro.algorithms.settings import check_settings
from aide_repro.checks import one_of
from aide_repro.errors import UserError

METHODS: dict[str, type[Method]] = {
    "aide": AIDE,
    "inexact_dane": InexactDANE,
    "cocoa_plus": CoCoAPlus,
    "dane": DANE,
    "distributed_svrg": DistributedSVRG,
    "disco": DiSCO,
    "admm": ADMM,
    "gd": GD,
    "agd": AGD,
    "lbfgs": LBFGS,
    "one_shot": OneShot,
    "giant": GIANT,
    "dane_hb": DANEHB,
    "spag": SPAG,
    "acc_s_dane": AccSDANE,
    "commdir": CommDir,
    "scaffnew": Scaffnew,
    "fedavg": FedAvg,
    "newton": Newton,
    "master_lbfgs": MasterLBFGS,
    "subspace_dane": SubspaceDANE,
}


class About(NamedTuple):
    """What the rest of the project knows of one of our own methods. Its class states these, in capitals."""

    title: str  # in figures
    # Raise this with any change that alters its curves or its search. Its stored results and recorded settings are
    # then made anew, and those of the other methods stay.
    revision: int = 0
    added_settings: frozenset[str] = frozenset()  # they came after a release: only a changed value enters those keys
    passes: float = 0  # in an iteration, beside the gradient's, where it has no setting for them; for estimates
    vectors: int = 0  # how many it keeps, where they count for the memory
    is_dual: bool = False  # it raises the dual objective, while its error may swing


def about(name: str) -> About:
    """What we know of the method of this name. Of a user's, that is the name alone."""
    if name not in METHODS:
        return About(str(name))
    own = vars(METHODS[name])  # none is inherited from a parent method
    return About(**{field: own[field.upper()] for field in About._fields if field.upper() in own})


def build(kind: type[Method], settings: dict[str, Any]) -> Method:
    """A method from the settings that a user gave it, which must be its own and complete."""
    names = [entry.name for entry in fields(kind)]
    for name in settings:
        one_of(f"{kind.__name__} setting", name, names)
    for entry in fields(kind):
        if entry.name not in settings and entry.default is entry.default_factory is MISSING:
            raise UserError(f"{kind.__name__} has no value for '{entry.name}'. Give it a default, or set it.")
    method = kind(**settings)
    check_settings(method)  # a user's own __post_init__ may not have
    return method
