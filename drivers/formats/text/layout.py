"""Find where a table's numbers start, and what the lines above them say about its columns."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from myotick.drivers.formats.columns import Column
from myotick.drivers.formats.limits import check_signals
from myotick.drivers.formats.names import is_unit, tidy
from myotick.drivers.formats.recording import Reading
from myotick.drivers.formats.text.dialect import COMMENT_STARTS, NUMBER, Dialect, cell_kind, is_blank, sniff

_STATED_RATE = re.compile(
    r"""(?:^|[,;|])[\s#%/"']*(?:sampl\w*[ _]?(?:rate|freq\w*)|s?rate|frequency|fs)(?:[ _(\[]*(k?)hz[)\]]?)?"""
    r"""[\s:=,;"]+(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)\s*(k(?=hz))?""",
    re.IGNORECASE,
)
_RATE_CELL = re.compile(rf"({NUMBER})\s*Hz", re.IGNORECASE)
_PERIOD_CELL = re.compile(rf"{NUMBER}\s*(s|samples)")


@dataclass
class Layout:
    """What was understood of a table's shape. A vendor's rule may correct any of it."""

    dialect: Dialect
    start: int
    """The index of the first line of numbers."""
    header: list[str]
    """The lines before it that are not blank."""
    kinds: list[str]
    """What each column mostly holds: number, clock, text or empty."""
    first_row: list[str]
    columns: list[Column] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)
    """The part of the header above the names."""
    doubt: str = ""
    """Why the names cannot be trusted, unless a vendor's rule knows better."""
    spare_cells: bool = False
    """Whether cells to the right of the columns are to be ignored."""
    packed: bool = False
    """Whether slower columns are packed from the top, so that their lengths tell their rates."""
    is_aside: Callable[[str], object] = lambda line: False
    """Tells lines among the numbers that are to be passed over."""
    is_next_table: Callable[[str], object] = lambda line: False


def find_layout(lines: Sequence[str], reading: Reading) -> Layout | None:
    """From the first lines of a table. None if they hold no row of numbers."""
    dialect = sniff(lines)
    rows = {
        index: dialect.split(line)
        for index, line in enumerate(lines)
        if not is_blank(line) and not (line.startswith(COMMENT_STARTS) and not line.startswith("#N/A"))
    }
    check_signals(max(map(len, rows.values()), default=0), reading.name)
    kinds_by_row = {index: [cell_kind(cell) for cell in cells] for index, cells in rows.items()}
    numeric = [kinds for kinds in kinds_by_row.values() if "number" in kinds]
    if not numeric:
        return None
    kinds = _column_kinds(numeric[len(numeric) // 2 :])
    start = _first_data_row(rows, kinds_by_row, kinds)
    if start is None:
        return None
    # A slower column may have ended before the rows that were looked at.
    early = _column_kinds([each for index, each in kinds_by_row.items() if index >= start][:20])
    kinds += ["empty"] * (len(early) - len(kinds))
    kinds = [early[index] if kind == "empty" and index < len(early) else kind for index, kind in enumerate(kinds)]
    while len(kinds) > 1 and kinds[-1] == "empty":
        kinds.pop()
    layout = Layout(dialect, start, [line for line in lines[:start] if not is_blank(line)], kinds, rows[start])
    _read_headings(layout)
    if stated := next(filter(None, map(_STATED_RATE.search, layout.titles)), None):
        for column in layout.columns:
            column.rate_hz = column.rate_hz or decimal(stated[2]) * (1000 if stated[1] or stated[3] else 1) or None
    return layout


def decimal(text: str) -> float:
    return float(text.replace(",", "."))


def _column_kinds(rows: Sequence[list[str]]) -> list[str]:
    """A column counts if a tenth of the rows reach it, so that one overlong row does not make one."""
    widths = sorted(map(len, rows))
    kinds = []
    for column in range(widths[int(0.9 * (len(widths) - 1))]):
        counts = Counter(row[column] for row in rows if column < len(row) and row[column] != "empty")
        kinds.append(max(("number", "clock", "text"), key=counts.__getitem__) if counts else "empty")
    return kinds


def _first_data_row(rows: dict[int, list[str]], kinds_by_row: dict[int, list[str]], kinds: list[str]) -> int | None:
    def is_data(index: int) -> bool:
        """A row that starts with a number is data even if a later cell is not, so that the fault is reported."""
        pairs = zip(kinds_by_row[index], [*kinds, *["empty"] * len(rows[index])], strict=False)
        seen = [kind for kind, usual in pairs if kind != "empty" and (usual != "text" or kind == "number")]
        return bool(seen) and seen[0] != "text"

    order = list(rows)
    for position, index in enumerate(order):
        following = [is_data(each) for each in order[position + 1 : position + 5]]
        lone = len([cell for cell in rows[index] if cell]) == 1 < kinds.count("number")
        if not is_data(index) or sum(following) < len(following) // 2 or (lone and not all(following[:1])):
            continue
        cells = [cell for cell in rows[index] if cell]
        counting = any(cells == [str(first + each) for each in range(len(cells))] for first in (0, 1))
        if position == 0 and counting and len(order) > 1 and "." in "".join(rows[order[1]]):
            continue  # Columns that are only numbered, as pandas writes them.
        above = [kinds_by_row[each] for each in order[max(0, position - 2) : position]]
        if len(above) == 2 and set(above[0]) == {"text"} and len(above[0]) == len(above[1]) == len(rows[index]):
            spoilt = rows[order[position - 1]]
            if any(re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in spoilt) and not _STATED_RATE.search(
                " ".join(spoilt)
            ):
                return order[position - 1]
        return index
    return None


def _read_headings(layout: Layout) -> None:
    """Upwards from the numbers: rates, periods and units, then the names."""
    width, lines = len(layout.kinds), list(layout.header)
    names: list[str] = []
    units: list[str] = []
    rates: list[str] = []
    while lines and not names:
        cells = _heading_cells(lines[-1], layout)
        filled = [cell for cell in cells if cell]
        bare = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell) for cell in cells]
        known = sum(is_unit(unit) or unit != cell for unit, cell in zip(bare, cells, strict=True))
        if any(map(_RATE_CELL.fullmatch, filled)) and cell_kind(filled[0].split()[0]) == "number":
            rates = cells
        elif not filled or _PERIOD_CELL.fullmatch(filled[0]) or re.fullmatch(r"[-=_\s,;|]+", lines[-1]):
            pass
        elif (
            not units
            and known >= len(filled) / 2
            and len(lines) > 1
            and len(_heading_cells(lines[-2], layout)) >= width
        ):
            units = ["" if unit == "-" else unit for unit in bare]
        elif _STATED_RATE.search(lines[-1]):
            break
        elif len(cells) >= width and len(filled) >= width / 2 and (layout.dialect.separator or len(cells) == width):
            names = cells
        else:
            if (
                len(filled) > max(1, width / 2)
                and layout.dialect.separator
                and not lines[-1].startswith(COMMENT_STARTS)
            ):
                layout.doubt = f"has {len(cells)} names above {width} columns"
            break
        lines.pop()
    while len(names) > width and not names[-1]:
        names.pop()
    layout.titles = lines
    layout.kinds += ["empty"] * (len(names) - width)
    layout.columns = [Column.headed(name) for name in names] or [Column() for _ in range(width)]
    for column, unit in zip(layout.columns, units, strict=False):
        column.unit = unit or column.unit
    for column, rate in zip(layout.columns, map(_RATE_CELL.fullmatch, rates), strict=False):
        column.rate_hz = decimal(rate[1]) if rate else None


def _heading_cells(line: str, layout: Layout) -> list[str]:
    line = re.sub(r"^(#+|%|//) ?(?=[\w\"])", "", line)
    cells = layout.dialect.split(line)
    if len(cells) != len(layout.kinds) and (layout.dialect.separator is None or len(cells) == 1):
        # Names with spaces in them, or parted otherwise than the numbers are.
        for separator in (r"\s+(?![(\[\s])", r"\t", r"\s{2,}", ",", ";"):
            if len(parts := re.split(separator, line.strip())) == len(layout.kinds) and (
                layout.dialect.separator is None or separator in ",;"
            ):
                cells = parts
                break
    # The apostrophe is what keeps a name from being a formula.
    return [tidy(re.sub(r"^'(?=\s*[-=+@])", "", cell)) for cell in cells]
