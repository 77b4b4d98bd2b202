"""Memory that the client shares with its private server, in place of sending large arrays."""

from __future__ import annotations

import bisect
import fcntl
import mmap
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Fresh pages cost several times a copy, so freed ones are kept for this long.
KEPT_SECONDS = 5.0
PIECE_BYTES = 2 << 20  # The least that is worth handing to another thread.
MOST_THREADS = 4

Stretch = tuple[int, int]  # Where it begins, and where it ends.


class SharedMemory:
    """One sparse file, as large as the machine's memory, that both sides map once.

    Making it raises OSError on a system that has no such files.
    """

    def __init__(self) -> None:
        if not hasattr(os, "memfd_create"):
            raise OSError("there is no memfd_create")
        self.descriptor = os.memfd_create("lacuna", os.MFD_CLOEXEC | os.MFD_ALLOW_SEALING)
        try:
            os.ftruncate(self.descriptor, os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE)
            fcntl.fcntl(self.descriptor, fcntl.F_ADD_SEALS, fcntl.F_SEAL_SHRINK)
            self._memory = mmap.mmap(self.descriptor, 0)
        except OSError:
            os.close(self.descriptor)
            raise
        self._owner = os.getpid()
        self._threads = min(len(os.sched_getaffinity(0)), MOST_THREADS)
        self._pool = ThreadPoolExecutor(self._threads, "lacuna-copy")
        self._lock = threading.RLock()  # The garbage collector may end a call at any time.
        self._taken: list[Stretch] = []  # In order.
        self._abandoned: list[tuple[float, Stretch]] = []
        self._last_freed = 0.0
        self._timer: threading.Timer | None = None

    def close(self) -> None:
        os.close(self.descriptor)
        self._pool.shutdown(wait=False)

    def hold(self, array: NDArray[Any], dtype: np.dtype[Any]) -> Stretch | None:
        """Copies the array in, as `dtype` and in row-major order. None if there is no room."""
        stretch = self._take(array.size * dtype.itemsize) if os.getpid() == self._owner else None
        if stretch is not None:
            try:
                self._copy(array, np.ndarray(array.shape, dtype, self._memory, stretch[0]))
            except BaseException:
                self.free(stretch, is_idle=False)
                raise
        return stretch

    def free(self, stretch: Stretch, is_idle: bool) -> None:
        """Unless `is_idle`, the server may read it a little longer, so it is not used again yet."""
        if os.getpid() != self._owner:
            return
        with self._lock:
            self._last_freed = time.monotonic()
            if is_idle:
                self._taken.remove(stretch)
            else:
                self._abandoned.append((self._last_freed, stretch))
            if self._timer is None:
                self._sweep_later()

    def _take(self, size: int) -> Stretch | None:
        size += -size % mmap.PAGESIZE
        with self._lock:
            for begin, end in self._gaps():
                if end - begin >= size:
                    bisect.insort(self._taken, (begin, begin + size))
                    return begin, begin + size
        return None

    def _gaps(self) -> list[Stretch]:
        edges = [0, *(edge for stretch in self._taken for edge in stretch), len(self._memory)]
        return [*zip(edges[::2], edges[1::2], strict=True)]

    def _copy(self, source: NDArray[Any], target: NDArray[Any]) -> None:
        count = max(1, min(self._threads, target.nbytes // PIECE_BYTES, len(target)))
        cuts = [len(target) * k // count for k in range(count + 1)]
        pieces = [(target[a:b], source[a:b]) for a, b in zip(cuts, cuts[1:], strict=False)]
        others = []
        try:
            while len(pieces) > 1:
                others.append(self._pool.submit(np.copyto, *pieces[-1]))
                pieces.pop()
        except RuntimeError:  # No thread can start while Python exits.
            pass
        for piece in pieces:
            np.copyto(*piece)
        for other in others:
            other.result()

    def _sweep_later(self) -> None:
        self._timer = threading.Timer(KEPT_SECONDS / 2, self._sweep)
        self._timer.daemon = True
        try:
            self._timer.start()
        except RuntimeError:
            self._timer = None

    def _sweep(self) -> None:
        with self._lock:
            long_ago = time.monotonic() - KEPT_SECONDS
            while self._abandoned and self._abandoned[0][0] < long_ago:
                self._taken.remove(self._abandoned.pop(0)[1])
            if self._last_freed >= long_ago:
                self._sweep_later()
                return
            self._timer = None
            for begin, end in self._gaps():
                if end > begin:
                    self._memory.madvise(mmap.MADV_REMOVE, begin, end - begin)
