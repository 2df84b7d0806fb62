"""AIDE with `step=auto tau=auto`, which searches for nothing, against the fully tuned AIDE: iterations to 1e-9."""

from statistics import geometric_mean

from common import Row
from untuned import HELD_OUT, LOSSES, SEEN, UNTUNED, Setting, fully_tuned, iterations, settings, solved, with_fixed_step


def ratio(setting: Setting) -> float:
    untuned = iterations(solved(setting, UNTUNED))
    tuned = fully_tuned(setting)["iterations"]
    print(
        f"  {setting}: {untuned} ÷ {tuned} = {untuned / tuned:.2f}; {with_fixed_step(setting)} with step=2", flush=True
    )
    return untuned / tuned


def rows(group: str, ratios: list[float]) -> list[Row]:
    what = f"iterations of step=auto tau=auto ÷ those of the tuned AIDE, {group}, {len(ratios)} settings"
    return [(f"{what}: geometric mean", geometric_mean(ratios), "<=", 1.3), (f"{what}: worst", max(ratios), "<=", 2.2)]


def measure() -> list[Row]:
    seen = [ratio(each) for each in settings(SEEN, LOSSES)]
    held_out = [ratio(each) for each in settings(HELD_OUT, LOSSES)]
    softmax = [ratio(each) for each in settings(("digits", "covtype_classes_sample"), ("softmax",))]
    return [
        *rows("on the data that chose its constants", seen),
        *rows("on the other data", held_out),
        *rows("on both", seen + held_out),
        *rows("with softmax", softmax),
    ]
