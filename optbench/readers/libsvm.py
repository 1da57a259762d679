"""LIBSVM's sparse tables: a label, then index:value pairs."""

import re
from array import array
from io import StringIO
from pathlib import Path

import numpy as np
from scipy import sparse

from ..model.linalg import Matrix, Vector
from ..text import FileError, read_text
from .numbers import MAX_DIM, check_size, is_number, spaced_number


def read_libsvm(path: Path) -> tuple[Matrix, Vector]:
    labels, values, indices, starts = array("d"), array("d"), array("q"), array("q", [0])
    for line, text in enumerate(StringIO(read_text(path)), 1):
        words = text.partition("#")[0].split()
        is_title = (
            not labels and words and not is_number(words[0]) and not re.search(r"\d:\S", text)
        )
        if not words or is_title:
            continue
        if ":" in words[0]:
            raise FileError(path, "the label is missing", line)
        if re.fullmatch(r"\d+(,\d+)+", words[0]):
            raise FileError(
                path, f"'{words[0]}' is several labels, and a sample may have one", line
            )
        labels.append(spaced_number(words[0], path, line))
        for word in words[1:]:
            index, colon, value = word.partition(":")
            if index == "qid":
                continue
            if not colon or not index.isdecimal():
                raise FileError(path, f"'{word[:40]}' is not index:value; is the line cut?", line)
            check_size(path, "features", int(index), MAX_DIM, line)
            indices.append(int(index))
            values.append(spaced_number(value, path, line))
        if len(set(indices[starts[-1] :])) < len(indices) - starts[-1]:
            raise FileError(path, "a feature is given twice", line)
        starts.append(len(indices))
    if not values:
        raise FileError(path, "there are no samples with features")
    columns = np.array(indices)
    columns -= min(columns.min(), 1)  # scikit-learn counts from 0
    features = sparse.csr_array((np.array(values), columns, np.array(starts)))
    features.sort_indices()
    return features, np.array(labels)
