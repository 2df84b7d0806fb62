"""Tables of costs as LaTeX that needs no package, and is narrow enough for one column of a paper."""

import math
import unicodedata

import pandas as pd

from aide_repro.plot.wording import DIP, MATH, rounded, wrap

_SPECIAL = (
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "[": "{[}", "*": "{*}"}
    | {"<": "$<$", ">": "$>$", "|": "$|$", "−": "$-$", "–": "--", "—": "---", "’": "'", "ß": r"\ss{}", "ø": r"\o{}"}
    | {"‖": r"$\|$", "∇": r"$\nabla$", "≤": r"$\le$", "≥": r"$\ge$", "×": r"$\times$", "·": r"$\cdot$", "²": "$^2$"}
    | {"µ": r"$\mu$", "λ": r"$\lambda$", "Λ": r"$\Lambda$", "ł": r"\l{}"}
)
_GREEK = "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΦΨΩ"
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_UNITS = {1: "", 1e3: ", in thousands", 1e6: ", in millions", 1e9: ", in billions"}


def tabular(
    title: str, counted: str, setting: str | None, costs: pd.DataFrame, dips: pd.DataFrame, notes: list[str]
) -> str:
    """One panel's `CostTable`. Accuracies that no line reaches are left out."""
    by_accuracy = setting is None
    finite = costs.where(costs < math.inf)
    columns = [name for name in costs if finite[name].notna().any() or not by_accuracy] or [costs.columns[0]]
    most = finite.max(axis=None)
    unit = next((unit for unit in _UNITS if not most / unit >= 1e5), 1e9)

    def across(text: str) -> list[str]:
        """Wrapped to about the width of the rows, since a longer line would stretch the last column."""
        letters = max(max(map(len, costs.index)) + 8 * len(columns), 28)
        lines = wrap(text.replace("; ", "\n"), letters).splitlines()
        return [f"\\multicolumn{{{len(columns) + 1}}}{{l}}{{{escaped(line)}}} \\\\" for line in lines]

    def row(*cells: str) -> str:
        return " & ".join(cells) + " \\\\"

    def cell(cost: float, is_dip: bool) -> str:
        if math.isnan(cost):
            return ""
        text = rounded(cost / unit) or "--"
        return text + DIP if is_dip else text

    body = [
        row(escaped(name), *map(cell, own_costs, own_dips))
        for name, own_costs, own_dips in zip(
            costs.index, costs[columns].to_numpy(), dips[columns].to_numpy(), strict=True
        )
    ]
    return "\n".join(
        [
            f"\\begin{{tabular}}{{l{'r' * len(columns)}}}",
            *across(title),
            "\\hline",
            *across(counted + _UNITS[unit]),
            row(escaped(setting or "to reach"), *map(_power if by_accuracy else escaped, map(str, columns))),
            "\\hline",
            *body,
            "\\hline",
            *(line for note in notes for line in across(note)),
            "\\end{tabular}\n",
        ]
    )


def escaped(text: str) -> str:
    """Any text as pdfLaTeX can set it. A character that its fonts lack is shown by its code point."""
    parts = unicodedata.normalize("NFC", text).split(MATH)
    return "$".join(part if k % 2 else "".join(map(_character, part)) for k, part in enumerate(parts))


def _power(accuracy: str) -> str:
    if accuracy.startswith("f"):  # a value of f, such as "f ≤ 0.58"
        return escaped(accuracy)
    factor, exponent = accuracy.split("e")
    return ("$" if factor == "1" else rf"${factor}\cdot") + f"10^{{{int(exponent)}}}$"


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if character.isascii():
        return character if character.isprintable() else " "
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1]
        return f"$\\{name.capitalize() if character.isupper() else name.lower()}$"
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{letter}}}"
    return f"(U+{ord(character):04X})"
