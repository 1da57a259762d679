"""LIBSVM's sparse tables: a label, then index:value pairs."""

import re
from array import array
from io import StringIO
from pathlib import Path

import numpy as np
from scipy import sparse

from ...model.linalg import Matrix
from ...support.text import FileError, read_text
from .numbers import MAX_DIM, MAX_ENTRIES, check_size, is_number, spaced_number
from .table import Reading, Samples
from .table_columns import without_features

ZERO_BASED = "# Column indices are zero-based"  # scikit-learn's words, if it writes a comment


def read_libsvm(path: Path, reading: Reading) -> Samples:
    labels, values, indices, starts = array("d"), array("d"), array("q"), array("q", [0])
    content, has_queries = read_text(path), False
    for line, text in enumerate(StringIO(content), 1):
        words = text.partition("#")[0].split()
        if not words or words[0].startswith("```") or (not labels and _is_title(words)):
            continue
        labels.append(_label(path, words[0], line))
        for word in words[1:]:
            index, colon, value = word.partition(":")
            if index.lower() == "qid":
                has_queries = True
                continue
            if not (colon and index.isdecimal() and len(index) < 20):
                cause = "; is the line cut?" if word is words[-1] and not colon else ""
                raise FileError(path, f"'{word[:40]}' is not index:value{cause}", line)
            check_size(path, "features", int(index), MAX_DIM, line)
            indices.append(int(index))
            values.append(spaced_number(value, path, line))
        if len(set(indices[starts[-1] :])) < len(indices) - starts[-1]:
            raise FileError(path, "a feature is given twice", line)
        starts.append(len(indices))
        check_size(path, "samples", len(labels), MAX_DIM, line)
        check_size(path, "entries", len(values), MAX_ENTRIES, line)
    if not values:
        raise FileError(path, "there are no samples with features")
    first = 0 if ZERO_BASED in content[:1000] else min(min(indices), 1)
    features = sparse.csr_array((np.array(values), np.array(indices) - first, np.array(starts)))
    features.sort_indices()
    if first == 0 and reading.index is None and not reading.drop and _is_kernel(features):
        message = "feature 0 numbers the rows, as in a precomputed kernel; problem.drop=0 leaves"
        raise FileError(path, f"{message} it out, and problem.index=false keeps it")
    notes = ["the target of LIBSVM is its label"] * (reading.target is not None)
    notes += ["qid is not used"] * has_queries
    dropped = [*reading.drop, *[str(first)] * bool(reading.index)]
    return Samples(
        without_features(str(path), features, dropped, first), np.array(labels), notes=notes
    )


def _is_title(words: list[str]) -> bool:
    if any(re.fullmatch(r"\d+:[-+.,\deE]+", word) for word in words[:2]):
        return False
    return not is_number(words[0]) or (len(words) > 1 and all(map(str.isalpha, words[1:3])))


def _label(path: Path, word: str, line: int) -> float:
    if ":" in word:
        raise FileError(path, "the label is missing", line)
    if re.fullmatch(r"\d+(,\d+)+", word):
        raise FileError(path, f"'{word[:40]}' is several labels, and a sample may have one", line)
    return spaced_number(word.strip("'\""), path, line)


def _is_kernel(features: Matrix) -> bool:
    samples, width = features.shape
    counts = np.arange(1, samples + 1)
    return width == samples + 1 > 3 and np.array_equal(features[:, [0]].toarray().ravel(), counts)
