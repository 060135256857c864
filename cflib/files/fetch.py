"""Download the paper's six fleets. Nothing else in cflib touches the network.

The files belong to UnitCommitment.jl (Xavier, Qiu and others; UChicago Argonne, LLC; modified BSD licence;
DOI 10.5281/zenodo.4269874).
"""

from __future__ import annotations

import hashlib
import io
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import platformdirs

from cflib.errors import CflibError
from cflib.files.disk import read_bytes

COMMIT = "7a1b6f0f55d62e3c3fa0132c3976b489fbfc34b2"
SOURCE = f"https://raw.githubusercontent.com/ANL-CEEESA/UnitCommitment.jl/{COMMIT}/instances/matpower"
MAX_DOWNLOAD_BYTES = 20_000_000
_TIMEOUT_SECONDS = 30
_RETRIES = 2


@dataclass(frozen=True)
class Benchmark:
    """One pinned file."""

    folder: str
    sha256: str

    @property
    def file(self) -> str:
        return f"{self.folder}/2017-02-01.json.gz"

    def matches(self, content: bytes) -> bool:
        return hashlib.sha256(content).hexdigest() == self.sha256

    def find(self) -> Path | None:
        """The first sound copy, in the folder that CFLIB_DATA names and then in the cache."""
        folders = [Path(named).expanduser()] if (named := os.environ.get("CFLIB_DATA")) else []
        paths = (folder / "ucjl" / self.file for folder in (*folders, cache_folder()))
        return next((path for path in paths if path.is_file() and self.matches(read_bytes(path))), None)


BENCHMARKS = {
    "uc/case14": Benchmark("case14", "aa12e12ae56468b99a8bb64c9d3ab2d7e2e92b73ce2bc468ac8476cdbab22a4a"),
    "uc/case30": Benchmark("case30", "a7eb8dd3bea450aec6eb37c2e23ac50e421792a9c496df0476c20c0024e338b8"),
    "uc/case57": Benchmark("case57", "04bdc41f5a3837937677fcf48e76e90c886d59272c19fe209d50ca5d4637f38f"),
    "uc/case89": Benchmark("case89pegase", "a698be1e82c70ce739ade1a9111faa8b4d63340121f0031615b1e30b0952d155"),
    "uc/case118": Benchmark("case118", "419b215a290fca2cf303d6fb3b7c3973cf39940a4961258541756cdd59804998"),
    "uc/case300": Benchmark("case300", "dc69169c08ceec39bd3a4b8cc740418939ebde93d4d8f943f49603a78a2891ec"),
}


def cache_folder() -> Path:
    return platformdirs.user_cache_path("cflib")


def fetch() -> list[Path]:
    """The paths of all six fleets. Those that are missing or damaged are downloaded into the cache first."""
    return [benchmark.find() or _download(benchmark) for benchmark in BENCHMARKS.values()]


class _CappedFile(io.FileIO):
    def write(self, chunk: Any) -> int:
        if self.tell() + len(chunk) > MAX_DOWNLOAD_BYTES:
            raise OSError(f"the server sends more than {MAX_DOWNLOAD_BYTES:,} bytes")
        return super().write(chunk)


def _download(benchmark: Benchmark) -> Path:
    import pooch
    from requests.exceptions import ChunkedEncodingError

    def receive(address: str, path: str, _: object) -> None:
        with _CappedFile(path, "w") as file:
            pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)(address, file, None)

    store = pooch.Pooch(
        cache_folder() / "ucjl", f"{SOURCE}/", {benchmark.file: benchmark.sha256}, retry_if_failed=_RETRIES
    )
    try:
        return Path(store.fetch(benchmark.file, downloader=receive))
    except (OSError, ValueError) as error:
        cause = str(error)
        if isinstance(error, ChunkedEncodingError):
            cause = "the connection was cut before the end of the file"
        elif not isinstance(error, OSError):
            cause = "what arrived does not have the expected SHA-256, so it was not saved"
        raise CflibError(
            f"Cannot download {store.get_url(benchmark.file)}: {cause}. "
            f"Try again, or put the file at ucjl/{benchmark.file} in a folder that CFLIB_DATA names."
        ) from error
