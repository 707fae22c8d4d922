"""Adapts a `Folder` to zarr's store interface.

zarr's own stores neither flush a file to disk nor distinguish a read error from a missing chunk.
"""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator, Collection, Iterable
from typing import Any

import google_crc32c
from zarr.abc.store import OffsetByteRequest, RangeByteRequest, Store
from zarr.core.buffer import default_buffer_prototype

from ..errors import not_whole
from .folders import Folder, MemoryFolder


def _part(request: Any) -> slice:
    if isinstance(request, RangeByteRequest):
        return slice(request.start, request.end)
    return slice(request.offset if isinstance(request, OffsetByteRequest) else -request.suffix, None)


class FolderStore(Store):
    supports_writes = supports_deletes = supports_listing = True

    def __init__(self, folder: Folder, read_only: bool = False) -> None:
        super().__init__(read_only=read_only)
        self.folder = folder

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FolderStore) and str(other) == str(self)

    def __repr__(self) -> str:
        return f"{self.folder} {id(self.folder)}" if isinstance(self.folder, MemoryFolder) else str(self.folder)

    def with_read_only(self, read_only: bool = False) -> FolderStore:
        return FolderStore(self.folder, read_only)

    def _read(self, key: str) -> bytes | None:
        return self.folder.read(key)

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        data = await asyncio.to_thread(self._read, key)
        if data is None:
            return None
        return (prototype or default_buffer_prototype()).buffer.from_bytes(
            data[_part(byte_range)] if byte_range else data
        )

    async def get_partial_values(self, prototype: Any, key_ranges: Iterable[tuple[str, Any]]) -> list[Any]:
        return [await self.get(key, prototype, byte_range) for key, byte_range in key_ranges]

    async def exists(self, key: str) -> bool:
        return await asyncio.to_thread(self.folder.exists, key)

    async def set(self, key: str, value: Any) -> None:
        self._check_writable()
        await asyncio.to_thread(self.folder.write, key, value.to_bytes())

    async def delete(self, key: str) -> None:
        self._check_writable()
        await asyncio.to_thread(self.folder.delete, [key])

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        for name in await asyncio.to_thread(self.folder.names, prefix.rstrip("/")) or []:
            yield name

    async def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        async for name in self.list_dir(prefix):
            key = f"{prefix.rstrip('/')}/{name}".lstrip("/")
            for found in [inner async for inner in self.list_prefix(key)] or [key]:
                yield found

    def list(self) -> AsyncIterator[str]:
        return self.list_prefix("")


class WholeChunkStore(FolderStore):
    """A store for overwriting entire chunks, in which every read finds nothing.

    Otherwise zarr would read a chunk at the cube's edge before writing it, and fail if that chunk is damaged.
    """

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        return None


class CheckedStore(FolderStore):
    """A read-only store that raises if a chunk is damaged, or has disappeared since the cube was opened.

    A lazy cube may be read long after it was opened. `present` has the keys of the chunks that existed at that time.
    """

    def __init__(self, folder: Folder, present: Collection[str]) -> None:
        super().__init__(folder, read_only=True)
        self._present = present

    def with_read_only(self, read_only: bool = False) -> CheckedStore:
        return self

    def _read(self, key: str) -> bytes | None:
        data = self.folder.read(key)
        if data is None and key in self._present:
            raise not_whole(self.folder, f"{key} has gone since it was opened")
        if data is not None and key.rpartition("/")[2].partition(".")[0] == "c" and not has_checksum(data):
            raise not_whole(self.folder, f"it has damaged chunks, such as {key}")
        return data


def has_checksum(chunk: bytes) -> bool:
    return len(chunk) > 4 and google_crc32c.value(chunk[:-4]) == int.from_bytes(chunk[-4:], "little")
