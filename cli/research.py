"""The options that `compare`, `search` and `population` share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Folder = Annotated[Path, Argument(help="A folder of recordings for each subject, named train* and test* or in order.")]
Jobs = Annotated[int | None, Option(metavar="N", min=1, max=1024, help="Processes to use; one a core if absent.")]
Dask = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster, such as tcp://HOST:8786.")]
