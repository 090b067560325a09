"""JSON data with NumPy arrays and tables inside, as one npz file. Reading one never runs code."""

import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cogenloop.analysis.storage.folders import FORMAT, patiently, reading, replacing, versioned

_DATA = "data.json"
_ARRAY, _TABLE = "$array", "$table"


def write_bundle(path: Path, data: Mapping[str, Any], *, tables: bool = False) -> None:
    arrays: list[np.ndarray] = []

    def set_aside(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, pd.DataFrame) and tables:
            return {_TABLE: np.frombuffer(value.to_parquet(), np.uint8)}
        if not isinstance(value, np.ndarray) or value.dtype.hasobject:
            raise TypeError(f"it holds a {type(value).__name__}, but only JSON values and arrays of numbers are stored")
        arrays.append(value)
        return {_ARRAY: f"{len(arrays) - 1}.npy"}

    text = json.dumps({"format": FORMAT, **data}, default=set_aside)
    # Unlike `numpy.savez`, this takes the JSON too. A bare ZipInfo has no date, so equal data gives equal bytes.
    with replacing(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_DATA), text)
        for number, array in enumerate(arrays):
            with archive.open(zipfile.ZipInfo(f"{number}.npy"), "w") as member:
                np.save(member, array, allow_pickle=False)


def read_bundle(path: Path, *, arrays: bool = True) -> dict[str, Any]:
    """The data; without `arrays`, quickly and with placeholders for them."""
    with reading(path), patiently(zipfile.ZipFile, path) as archive:

        def put_back(value: dict[str, Any]) -> Any:
            if arrays and value.keys() == {_ARRAY}:
                with archive.open(value[_ARRAY]) as member:
                    return np.lib.format.read_array(member, allow_pickle=False)
            if arrays and value.keys() == {_TABLE}:
                return pd.read_parquet(io.BytesIO(value[_TABLE].tobytes()), use_threads=False)
            return value

        return versioned(json.loads(archive.read(_DATA), object_hook=put_back), path)
