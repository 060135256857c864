"""Solved past scenarios, for the methods that learn from them and for the study."""

from __future__ import annotations

import io
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cflib.errors import CflibError
from cflib.files.disk import read_bytes, write_atomically

FORMAT = "cflib-history"
VERSION = 1


@dataclass(frozen=True, eq=False)
class History:
    """Scenarios of one case: a row of `demand` each, and the same first axis in every array of `outcomes`."""

    fingerprint: str
    demand: pd.DataFrame
    outcomes: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.demand)

    def save(self, path: str | Path) -> None:
        """Write a versioned .npz file, which `history=` accepts."""
        names = self.demand.columns.tolist()
        header = {"format": FORMAT, "version": VERSION, "fingerprint": self.fingerprint, "names": names}
        arrays = {"header": np.array(json.dumps(header)), "demand": self.demand.to_numpy(float), **self.outcomes}
        packed = io.BytesIO()
        np.savez_compressed(packed, allow_pickle=False, **arrays)
        write_atomically(Path(path), packed.getvalue())

    @classmethod
    def open(cls, path: str | Path) -> History:
        content = read_bytes(Path(path))
        try:
            with np.load(io.BytesIO(content), allow_pickle=False) as packed:
                arrays = dict(packed)
            header = json.loads(str(arrays.pop("header")))
            found = header["format"], header["version"]
            demand = pd.DataFrame(arrays.pop("demand"), columns=header["names"])
            history = cls(header["fingerprint"], demand, arrays)
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
            raise CflibError(f"{path} is not a history saved by cflib.") from error
        if found != (FORMAT, VERSION):
            raise CflibError(f"{path} is {found[0]} version {found[1]}; this cflib reads {FORMAT} version {VERSION}.")
        return history
