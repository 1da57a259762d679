"""The samples in a file of any format of table."""

from pathlib import Path

from ...support.errors import FileError
from .delimited import read_delimited
from .libsvm import read_libsvm
from .paths import format_by_content
from .table import Reading, Samples
from .table_columns import samples_of
from .workbook import read_workbook


def read_samples(path: Path, kind: str, reading: Reading) -> Samples:
    if kind == "libsvm":
        return read_libsvm(path, reading)
    if kind == "excel":
        return samples_of(read_workbook(path, reading), reading)
    if kind == "parquet":
        from .parquet import read_parquet

        return samples_of(read_parquet(path), reading)
    try:
        return samples_of(read_delimited(path, reading), reading)
    except FileError as error:
        if seen := format_by_content(path):
            message = f"{error.args[1]}; it looks like problem.format={seen}"
            raise FileError(path, message, error.args[2]) from None
        raise
