"""The command inside the test's own process, which spares the seconds that starting Python and Numba takes."""

import contextlib
import io
import logging
import os
import sys
from typing import NamedTuple
from unittest.mock import patch

from aide_repro import cli

SMALL = ["dataset=rcv1_like", "dataset.rows=200", "dataset.features=50", "dataset.nonzeros=2000", "iterations=10"]


class Typed(NamedTuple):
    out: str
    error: str  # empty unless the command failed


def typed(folder, *words, **environment):
    out, error, root = io.StringIO(), "", logging.getLogger()
    with (
        contextlib.chdir(folder),
        contextlib.redirect_stdout(out),
        patch.dict(os.environ, environment),
        patch.multiple(sys, argv=["aide-repro", *map(str, words)], unraisablehook=sys.unraisablehook),
        patch.multiple(root, handlers=[], level=root.level),
        patch.object(logging, "raiseExceptions", logging.raiseExceptions),
        patch.object(ours := logging.getLogger("aide_repro"), "level", ours.level),  # which hydra.verbose sets
    ):
        try:
            cli.main()
        except SystemExit as stop:
            error = str(stop.code or "")
        finally:
            for handler in root.handlers:
                handler.close()
    root.setLevel(root.level)  # clears the loggers' caches
    return Typed(out.getvalue(), error)
