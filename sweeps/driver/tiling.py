"""Packs waiting cells into tiles. The survivors of several tasks are merged, so that they fill SIMD lanes again."""

from __future__ import annotations

import functools
import heapq
import itertools
from collections.abc import Iterable
from dataclasses import replace

from ...kernels.tracing.arithmetic import Array
from ..store.states import Piece
from .results import Results

_MOST_CHUNKS = 16  # in one tile, since its task writes a checkpoint for each chunk


@functools.lru_cache(maxsize=2)
def _cells_of(piece: Piece) -> Array:
    """Unpack a piece's cells, with a cache.

    A new chunk is cut into dozens of tiles in a row, and unpacking it is the main cost of making each tile.
    """
    return piece.cells


def _part(piece: Piece, start: int, size: int) -> Piece:
    if size == piece.size:
        return piece
    part = Piece.of(piece.chunk, _cells_of(piece)[start : start + size])
    return replace(piece, size=size, packed_cells=part.packed_cells)


class Waiting:
    """The queue of cells that wait for a task.

    Earlier chunks come first. Within a chunk, orbits under way come before new cells, which fill the rest of a tile.
    """

    def __init__(self, results: Results) -> None:
        self._results, self._order = results, itertools.count()
        # A heap of (chunk, whether the cells are new, order of arrival, piece, number of its cells already taken).
        self._pieces: list[tuple[int, bool, int, Piece, int]] = []
        self.add(results.open_begun())

    def add(self, pieces: Iterable[Piece]) -> None:
        for piece in pieces:
            heapq.heappush(self._pieces, (piece.chunk, piece.checkpoint is None, next(self._order), piece, 0))

    def take(self, size: int) -> list[Piece]:
        """Remove up to `size` cells from the queue, and return them as pieces."""
        taken, chunks = list[Piece](), set[int]()
        while size > 0:
            while not self._pieces and self._results.has_unopened:
                self.add(self._results.open_next())
            if not self._pieces or len(chunks | {self._pieces[0][0]}) > _MOST_CHUNKS:
                break
            chunk, is_fresh, order, piece, start = heapq.heappop(self._pieces)
            count = min(size, piece.size - start)
            if start + count < piece.size:
                heapq.heappush(self._pieces, (chunk, is_fresh, order, piece, start + count))
            taken.append(_part(piece, start, count))
            chunks.add(chunk)
            size -= count
        return taken
