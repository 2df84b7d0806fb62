"""`aide-repro check`: the conformance check for a user's own method or loss."""

import argparse
from pathlib import Path

from aide_repro.errors import UserError


def main(arguments: list[str]) -> None:
    """Try the file's method or loss against each rule, and exit with an error if it breaks one."""
    parser = argparse.ArgumentParser("aide-repro check", description="Test a method or a loss, with its defaults.")
    parser.add_argument("file", type=Path, help="a Python file with one subclass of aide_repro.Method or of Loss")
    file = parser.parse_args(arguments).file.expanduser()

    from aide_repro.algorithms import Method, build
    from aide_repro.conformance import check, check_loss
    from aide_repro.problems.user_loss import Loss
    from aide_repro.user_files import load_loss, load_method, subclasses

    is_loss = not subclasses(file, Method)[0] and subclasses(file, Loss)[0]
    broken = 0
    for rule, kept, advice in check_loss(load_loss(file)[0]) if is_loss else check(build(load_method(file)[0], {})):
        print(f"{'FAILED' if not kept else 'note' if advice else 'ok':8}{rule}{advice and '. '}{advice}", flush=True)
        broken += not kept
    if broken:
        raise UserError(f"{file} breaks {broken} of the rules above.")
