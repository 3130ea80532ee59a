"""Opening NumPy's .npy files."""

import tokenize

import numpy as np

from cloudsim.errors import DataError
from cloudsim.io.arrays.container import Container, array_container
from cloudsim.io.files.source import Source, damaged


def open_npy(source: Source) -> Container:
    try:
        values = np.load(source.path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, OSError, SyntaxError, tokenize.TokenError) as error:
        if "Python objects" in str(error):
            raise DataError(f"{source.label} holds Python objects; save a plain array of numbers") from error
        raise damaged(source.label, error) from error
    if values.dtype.kind not in "biuf":
        raise DataError(f"{source.label} holds {values.dtype} values; save a plain array of real numbers")
    return array_container(source.label, values)
