"""Which character separates a table's cells. If the first lines fit two of them equally well, the user is asked."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from aide_repro.data.source import DELIMITERS
from aide_repro.data.tables.cells import COMMENT, TextRow, cut_first_rows, looks_numeric, opens_quote
from aide_repro.errors import UserError

_NAMES = {character: name for name, character in DELIMITERS.items()}
_FORMATS = {"\t": "TSV", ";": "CSV (semicolons)", "|": "CSV (bars)", ",": "CSV", " ": "table (spaces)"}
_ROWS_TO_COMPARE = 200
_CHARACTERS_TO_COMPARE = 100_000


@dataclass(frozen=True)
class Cut:
    """A file's first rows, as one delimiter cuts them."""

    delimiter: str
    rows: list[TextRow]
    last_line: int  # of those on which two cuts are compared

    @property
    def format(self) -> str:
        """What the log calls such a file."""
        return _FORMATS.get(self.delimiter, f"CSV ({self.delimiter!r})")

    @cached_property
    def width(self) -> int:
        """The usual number of cells. Titles have no say, unless there is nothing else. A tie goes to the wider rows."""
        voters = [row for row in self.rows[:_ROWS_TO_COMPARE] if any(map(looks_numeric, row.cells))] or self.rows
        widths = Counter(len(row.cells) for row in voters)
        usual = max(widths, key=lambda width: (widths[width], width), default=0)
        # The last columns may be empty in most rows.
        written = Counter(row.written for row in voters if len(row.cells) == usual).most_common(1)
        return max((len(row.cells) for row in voters if row.written == written[0][0]), default=0)

    @property
    def is_table(self) -> bool:
        """Whether the delimiter cuts most rows at all."""
        return 2 * sum(len(row.cells) > 1 for row in self.rows) >= len(self.rows) and self.width > 1

    @cached_property
    def misfits(self) -> int:
        """How many rows, the header among them, have another number of cells than the usual one."""
        return sum(not len(row.cells) <= self.width <= row.written for row in self.rows)

    @cached_property
    def digits(self) -> Counter[tuple[int, str]]:
        """Each run of digits that lies in a cell that is a number, with its line."""
        cells = ((row.line, cell) for row in self.rows if row.line <= self.last_line for cell in row.cells)
        return Counter((line, run) for line, cell in cells if looks_numeric(cell) for run in re.findall(r"\w+", cell))

    def beats(self, other: "Cut") -> bool:
        """Whether it has fewer misfits, or finds all the other's numbers and more, and loses on neither count."""
        regularity = (self.misfits < other.misfits) - (self.misfits > other.misfits)
        return regularity + (self.digits >= other.digits) - (self.digits <= other.digits) > 0

    def explains_spaces(self, spaces: "Cut") -> bool:
        """Whether the cut at white space only finds this delimiter again: as a tab, or by the space that follows it."""
        if self.delimiter == "\t":
            return self.misfits <= spaces.misfits
        padded = sum(any(cell.endswith(self.delimiter) for cell in row.cells[:-1]) for row in spaces.rows)
        return 2 * padded >= len(spaces.rows) and self.misfits <= spaces.misfits + 1  # that one may be a title


def choose_delimiter(path: Path, lines: list[str], given: str | None) -> Cut:
    """The first `lines` of the file, cut at the delimiter that is `given`, or else at the one that fits them best."""
    longest = max(map(len, lines), default=0) + 1
    last_line = min(max(_CHARACTERS_TO_COMPARE // longest, 10), _ROWS_TO_COMPARE)
    cuts = [Cut(delimiter, _cut_head(path, lines, delimiter), last_line) for delimiter in given or _FORMATS]
    cuts = [cut for cut in cuts if cut.is_table]
    if not cuts and 2 * sum(bool(COMMENT.match(line)) for line in lines) > len(lines):
        raise UserError(
            f"{path}: found no table, and most lines begin with #, so each may be a comment or a row. "
            "If they are rows, put their first cells in quotes."
        )
    if not cuts and given:
        raise UserError(
            f"{path}: most rows have no {given!r} between cells. Correct dataset.delimiter, or leave it out."
        )
    if not cuts:
        raise UserError(
            f"{path}: found neither LIBSVM rows (label index:value ...) nor a table of labels and features. "
            "Check that it is the right file, and set dataset.delimiter if it has an unusual one."
        )
    if cuts[-1].delimiter == " " and any(cut.explains_spaces(cuts[-1]) for cut in cuts[:-1]):
        cuts.pop()
    best = [cut for cut in cuts if not any(other.beats(cut) for other in cuts if other is not cut)] or cuts
    if len(best) > 1:
        names = [_NAMES[cut.delimiter] for cut in best]
        raise UserError(
            f"{path}: its cells may be separated by {' or by '.join(f'{name}s' for name in names)}. "
            f"Choose with {' or '.join(f'dataset.delimiter={name}' for name in names)}."
        )
    return best[0]


def _cut_head(path: Path, lines: list[str], delimiter: str) -> list[TextRow]:
    """A line that begins with # counts only if it goes on in lines that could otherwise pass for rows."""

    def goes_on(number: int, line: str) -> bool:
        if not opens_quote(line, delimiter):
            return False
        below = "".join(lines[number : number + 1])
        return bool(re.match(r"#[^\s#]", line) or (below.count('"') % 2 and not COMMENT.match(below)))

    return cut_first_rows(path, lines, delimiter, goes_on)
