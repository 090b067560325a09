"""The chunks of a run in progress and its checkpoint, on disk.

A chunk is written before the checkpoint that counts it, each in one piece. So whenever the process dies, the chunks
can be viewed, and those up to the checkpoint can be continued.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from cogenloop.analysis.storage.bundles import read_bundle, write_bundle
from cogenloop.analysis.storage.folders import patiently, reading, sync_folder, writing
from cogenloop.domain.errors import Fault, InputError, RunError
from cogenloop.domain.market import Bid
from cogenloop.domain.record import EPISODE_COLUMNS, Chunk, Note

_CHUNK = "chunk-" + "[0-9]" * 8 + ".npz"


class Journal:
    """The folder `progress` of a result. Iterating reads the chunks one by one, without their states."""

    def __init__(self, result_folder: Path) -> None:
        self._folder = result_folder / "progress"
        self._checkpoint = self._folder / "checkpoint.npz"
        self._count = len(list(self._folder.glob(_CHUNK)))

    def __iter__(self) -> Iterator[Chunk]:
        for number in range(self._count):
            data = read_bundle(self._path(number))
            with reading(self._path(number)):
                series, commands = _unpack(data["series"]), _unpack(data["commands"])
                episodes, notes = pd.DataFrame(data["episodes"]), [Note(*note) for note in data["notes"]]
                bids = [Bid(*bid) for bid in data.get("bids", ())]
                expected = _unpack(data["expected"]) if "expected" in data else pd.DataFrame()
                chunk = Chunk(data["end_s"], series, commands, episodes, notes, None, bids, expected)
            yield chunk

    def append(self, chunk: Chunk) -> None:
        with writing(self._folder):
            self._folder.mkdir(exist_ok=True)
        sync_folder(self._folder.parent)
        episodes = chunk.episodes.reindex(columns=list(EPISODE_COLUMNS)).to_dict("list")
        frames = {"series": _pack(chunk.series), "commands": _pack(chunk.commands), "episodes": episodes}
        frames |= {"expected": _pack(chunk.expected)} if len(chunk.expected) else {}
        write_bundle(
            self._path(self._count), {"end_s": chunk.end_s, "notes": chunk.notes, "bids": chunk.bids, **frames}
        )
        self._count += 1
        if chunk.state is not None:
            try:
                write_bundle(self._checkpoint, {"chunks": self._count, "state": chunk.state})
            except TypeError as error:
                raise RunError(f"The state of the run cannot go into a checkpoint: {error}.") from error

    def rewind(self) -> dict[str, Any] | None:
        """Drop the chunks after the checkpoint, and return its state; None if there is no checkpoint."""
        count, state = 0, None
        if self._checkpoint.exists():
            data = read_bundle(self._checkpoint)
            with reading(self._checkpoint):
                count, state = int(data["chunks"]), dict(data["state"])
        if not all(self._path(number).exists() for number in range(count)):
            raise InputError(Fault("this run cannot be resumed: some of its chunks are missing", str(self._folder)))
        self._truncate(count)
        return state

    def discard(self) -> None:
        with writing(self._folder):
            for path in (self._checkpoint, *self._folder.glob(".*.npz.tmp")):
                patiently(path.unlink, True)
        self._truncate(0)
        with suppress(OSError):  # It is gone already, or someone keeps a file in it.
            self._folder.rmdir()

    def _truncate(self, count: int) -> None:
        with writing(self._folder):
            for path in sorted(self._folder.glob(_CHUNK))[count:][::-1]:
                patiently(path.unlink)
        self._count = count

    def _path(self, number: int) -> Path:
        return self._folder / f"chunk-{number:08d}.npz"


def _pack(frame: pd.DataFrame) -> dict[str, Any]:
    return {"columns": list(frame), "times_s": frame.index.to_numpy(float), "values": frame.to_numpy(float)}


def _unpack(data: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(data["values"], index=data["times_s"], columns=data["columns"])
