"""Tables of costs as LaTeX that needs no package, and is narrow enough for one column of a paper."""

import math
import textwrap
import unicodedata

import pandas as pd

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


def tabulars(costs: pd.DataFrame, counted: str) -> str:
    """One tabular for each panel of a `cost_table`. Accuracies that no line reaches are left out."""
    return "\n".join(_tabular(str(title), part, counted) for title, part in costs.groupby("panel", sort=False))


def _tabular(title: str, costs: pd.DataFrame, counted: str) -> str:
    accuracies = [name for name in costs.columns[2:] if (costs[name] != "").any()] or [costs.columns[2]]
    most = max((cell for cell in costs[accuracies].to_numpy().flat if cell != ""), default=0)
    unit = next((unit for unit in _UNITS if most / unit < 1e5), 1e9)

    def across(text: str) -> list[str]:
        """Wrapped to about the width of the rows, since a longer line would stretch the last column."""
        letters = max(costs["line"].str.len().max() + 8 * len(accuracies), 28)
        lines = [line for part in text.split("; ") for line in textwrap.wrap(part, letters)]
        return [f"\\multicolumn{{{len(accuracies) + 1}}}{{l}}{{{escaped(line)}}} \\\\" for line in lines]

    def row(*cells: str) -> str:
        return " & ".join(cells) + " \\\\"

    return "\n".join(
        [
            f"\\begin{{tabular}}{{l{'r' * len(accuracies)}}}",
            *across(title),
            "\\hline",
            *across(counted + _UNITS[unit]),
            row("to reach", *(f"$10^{{{round(math.log10(float(each)))}}}$" for each in accuracies)),
            "\\hline",
            *(
                row(escaped(name), *("--" if cell == "" else rounded(cell / unit) for cell in cells))
                for name, *cells in costs[["line", *accuracies]].to_numpy()
            ),
            "\\hline",
            "\\end{tabular}\n",
        ]
    )


def rounded(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def escaped(text: str) -> str:
    """Any text as pdfLaTeX can set it. A character that its fonts lack is shown by its code point."""
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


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
