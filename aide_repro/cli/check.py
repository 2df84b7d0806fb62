"""`aide-repro check`: the conformance check for a user's own method."""

import argparse
from pathlib import Path

from aide_repro.errors import UserError


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser("aide-repro check", description="Test a method, with its default settings.")
    parser.add_argument("file", type=Path, help="a Python file with one subclass of aide_repro.Method")
    file = parser.parse_args(arguments).file.expanduser()

    from aide_repro.algorithms import build
    from aide_repro.conformance import check
    from aide_repro.experiment.user_files import load_method

    broken = 0
    for rule, kept, remedy in check(build(load_method(file)[0], {})):
        print(f"ok      {rule}" if kept else f"FAILED  {rule}. {remedy}", flush=True)
        broken += not kept
    if broken:
        raise UserError(f"{file} breaks {broken} of the rules above.")
