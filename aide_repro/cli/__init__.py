"""The `aide-repro` command. Each subcommand is a module here, imported only when it is used."""

import atexit
import gc
import importlib
import io
import os
import sys

from aide_repro.cli import completion
from aide_repro.cluster.limits import require_posix
from aide_repro.errors import UserError, one_line, unknown

COMMANDS = {
    "run": "run one experiment or a sweep (a Hydra application)",
    "figures": "redraw the paper's figures and judge its claims, or run a study of your own",
    "plot": "draw a finished sweep",
    "constants": "show how hard a problem is, and how alike its nodes are",
    "data": "list, fetch or inspect data sets",
    "check": "test your own method, loss or model against the rules",
    "examples": "write out example methods, a loss and a study, to start from",
    "ui": "browse the runs in MLflow",
}


def escape_unencodable(stream: object) -> None:
    """Make a text stream write an escape for a character that its encoding lacks, such as λ, and not lose the line."""
    if isinstance(stream, io.TextIOWrapper) and not stream.closed:
        stream.reconfigure(errors="backslashreplace")


def main() -> None:
    """Run the subcommand that the arguments name. Bad input ends in one line and a non-zero exit."""
    atexit.register(gc.freeze)  # or Python's last collections take a quarter of a short run, only to free memory
    os.environ["MPLBACKEND"] = "agg"  # figures go to files, and a notebook's back end may not be installed here
    escape_unencodable(sys.stdout)
    name, *arguments = sys.argv[1:] or ["--help"]
    if name in ("-h", "--help"):
        print("usage: aide-repro COMMAND [--help] ...\n")
        print("\n".join(f"  {command:11}{purpose}" for command, purpose in COMMANDS.items()))
        return
    full_errors = os.environ.get("HYDRA_FULL_ERROR") == "1"
    if name in completion.FLAGS:
        name, arguments = "run", [name, *arguments]
        if not completion.for_hydra(arguments, COMMANDS):
            return
    try:
        require_posix()
        if name == "--version":
            print(importlib.import_module("importlib.metadata").version("aide-repro"))
        elif name in COMMANDS:
            importlib.import_module(f"aide_repro.cli.{name}").main(arguments)
        else:
            raise unknown("command", name, COMMANDS)
    except (UserError, OSError, MemoryError) as error:
        if full_errors:
            raise
        sys.exit(f"error: {one_line(error)}")
    except KeyboardInterrupt:
        print("Interrupted. Finished work is kept: the same command carries on from there.", file=sys.stderr)
        sys.exit(130)
