"""Writing results so that a file is either whole or absent, and reading them back."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_TEXT_COLUMNS = ["case", "claims", "law", "process"]


@contextmanager
def replacing(path: str) -> Iterator[IO[bytes]]:
    """A file that takes the name `path` only once it is complete and on disk."""
    partial = Path(path).with_name(f".{Path(path).name}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: str, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode())


def write_json(path: str, content: Any, indent: int | None = None) -> None:
    write_text(path, json.dumps(content, indent=indent, default=lambda array: array.tolist()) + "\n")


def read_json(path: str) -> Any:
    return json.loads(Path(path).read_bytes())


def read_each(paths: Iterable[str]) -> dict[str, Any]:
    """Files that are named for their laws, by law."""
    return {Path(path).stem: read_json(path) for path in paths}


def read_merged(paths: Iterable[str]) -> dict[str, Any]:
    """Files that each hold some of the cases, by case."""
    return {case: result for path in paths for case, result in read_json(path).items()}


def write_table(path: str, table: pd.DataFrame) -> None:
    """A name that a spreadsheet would run as a formula gets an apostrophe before it."""
    table = table.copy()
    for column in table.columns.intersection(_TEXT_COLUMNS):
        table[column] = table[column].astype(str).str.replace(r"^(?=\s*[=+\-@])", "'", regex=True)
    write_text(path, table.to_csv(index=False, float_format="%.12g", lineterminator="\n"))


def read_table(path: str) -> pd.DataFrame:
    import pandas as pd  # slow to import, and only some steps have tables

    text = dict.fromkeys([*_TEXT_COLUMNS, "note"], "")
    return pd.read_csv(path, dtype=dict.fromkeys(text, str), keep_default_na=False, na_values=[""]).fillna(text)
