"""What `compare`, `search` and `population` share: their options and their tables."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

from rich.table import Column, Table
from typer import Argument, Option

from myotick.cli.output import out

Folder = Annotated[Path, Argument(help="A folder of recordings for each subject, named train* and test* or in order.")]
Jobs = Annotated[int | None, Option(metavar="N", min=1, max=1024, help="Processes to use; one a core if absent.")]
Dask = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster, such as tcp://HOST:8786.")]


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """The first column is a name, and the rest are figures."""
    figures = (Column(title, justify="right", no_wrap=True) for title in header[1:])
    table = Table(Column(header[0], overflow="fold"), *figures, box=None, pad_edge=False)
    for row in rows:
        table.add_row(*row)
    out.print(table)
