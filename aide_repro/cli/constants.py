"""`aide-repro constants`: how hard a run's problem is, and how alike its nodes are."""

import argparse
import sys
from pathlib import Path

from aide_repro.errors import UserError, unknown


def main(arguments: list[str]) -> None:
    """Print the constants of the problem that the `key=value` arguments describe."""
    parser = make_parser()

    from aide_repro.cli.config_errors import explained, refuse_settings_as_flags, with_nodes_quoted
    from aide_repro.cli.ranks import leading

    refuse_settings_as_flags(parser, arguments)
    args, others = parser.parse_known_intermixed_args(arguments)
    if others:
        raise unknown("option", others[0], ["--config-dir", "--help"])
    with leading(arguments) as leads, explained():
        if leads:
            _print_constants(with_nodes_quoted(args.settings), args.config_dir and args.config_dir.expanduser())


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "aide-repro constants", description="Print a problem's smoothness, condition numbers and δ."
    )
    parser.add_argument("settings", nargs="*", metavar="key=value", help="as for `run`, such as dataset=a9a nodes=16")
    parser.add_argument("--config-dir", type=Path, help="a folder with your own dataset/")
    return parser


def _print_constants(overrides: list[str], config_dir: Path | None) -> None:
    from hydra.core.override_parser.overrides_parser import OverridesParser

    from aide_repro.experiment import unused
    from aide_repro.solver.constants import MEANINGS, find_constants
    from aide_repro.study.sweeps import Sweeps

    if config_dir and not config_dir.is_dir():
        raise UserError(f"--config-dir {config_dir} is no folder. Name the one that holds dataset/.")
    configs = Sweeps(overrides, config_dir)
    for each in OverridesParser.create().parse_overrides(overrides):
        if each.is_sweep_override() or each.key_or_group == "sweeps":
            raise UserError(f"{each.input_line} names several problems. Give one, and repeat the command for the next.")
    settings = configs.job([])
    for warning in unused.worded(unused.of_job(settings, overrides)):
        print(f"Warning: {warning}", file=sys.stderr)
    problem, options = settings.problem(), settings.options
    values, reasons = find_constants(problem, options)
    rows = [f"{options.loss_name} loss", f"{options.partition} split", f"N = {problem.n:,}"] if settings.source else []
    print(", ".join([settings.caption, *rows, f"K = {problem.nodes}", f"λ = {problem.lam:.3g}"]))
    for name, value in values.items():
        print(f"{name:<20}{'none' if value is None else format(value, '.4g'):<11}{reasons.get(name, MEANINGS[name])}")
