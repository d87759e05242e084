"""A target matrix saved with `numpy.save`."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geodcg_lab.errors import InputError
from geodcg_lab.files.text import check_readable


def read_matrix(path: Path) -> NDArray[Any]:
    check_readable(path, "matrix file", 1_000_000)
    try:
        with path.open("rb") as file:
            return np.lib.format.read_array(file, allow_pickle=False)
    except (ValueError, EOFError, MemoryError) as error:
        raise InputError(f"{path} holds no array of numbers; write it with numpy.save.") from error
