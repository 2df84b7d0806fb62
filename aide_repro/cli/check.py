"""`aide-repro check`: the conformance check for a user's own method, loss or model."""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from aide_repro.errors import UserError

if TYPE_CHECKING:
    from aide_repro.conformance import Finding


def main(arguments: list[str]) -> None:
    """Try the file's method, loss or model against each rule, and exit with an error if it breaks one."""
    args = make_parser().parse_args(arguments)
    file = args.file.expanduser()

    broken = 0
    for rule, kept, advice in _findings(file, args.settings):
        print(f"{'FAILED' if not kept else 'note' if advice else 'ok':8}{rule}{advice and '. '}{advice}", flush=True)
        broken += not kept
    if broken:
        raise UserError(f"{file} breaks {broken} of the rules above.")


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("aide-repro check", description="Test a method, a loss or a model.")
    parser.add_argument("file", type=Path, help="a Python file with one aide_repro.Method, Loss or Model")
    parser.add_argument("settings", nargs="*", metavar="key=value", help="a model's data, such as dataset=digits")
    return parser


def _findings(file: Path, overrides: list[str]) -> Iterator["Finding"]:
    from aide_repro.algorithms import Method, build
    from aide_repro.conformance import check, check_loss
    from aide_repro.problems.user_loss import Loss
    from aide_repro.user_files import has_model, load_loss, load_method, subclasses

    is_method = bool(subclasses(file, Method)[0])
    if not is_method and has_model(file):
        return _of_model(file, overrides)
    if overrides:
        raise UserError(f"Only a model is checked on data that you choose. Leave out {overrides[0]}.")
    if not is_method and subclasses(file, Loss)[0]:
        return check_loss(load_loss(file)[0])
    return check(build(load_method(file)[0], {}))


def _of_model(file: Path, overrides: list[str]) -> Iterator["Finding"]:
    """A model is made for data of some shape, so it is tried on that of a run."""
    from aide_repro.cli.config_errors import explained, with_nodes_quoted
    from aide_repro.conformance import check_model
    from aide_repro.experiment.run_settings import Settings
    from aide_repro.study.sweeps import Sweeps

    with explained():
        config = Sweeps(with_nodes_quoted(overrides)).job([]).config
    with tempfile.TemporaryDirectory() as folder:  # for the data's binary copy
        settings = Settings(config | {"model": str(file), "output_root": folder})
        print(f"On {settings.caption}:")
        yield from check_model(settings.problem, settings.options)
