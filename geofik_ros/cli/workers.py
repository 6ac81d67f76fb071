"""Runs jobs on all cores, so that one that crashes its process takes no other with it."""

import multiprocessing
import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from geofik_ros.batches import core_count

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")


class Workers:
    """A pool of processes, for a `with` block."""

    def __init__(self) -> None:
        self._count = core_count()
        self._pool = self._new_pool()

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def each(
        self, work: Callable[[_Job], _Result], jobs: Sequence[_Job]
    ) -> Iterator[tuple[int, _Result | Exception]]:
        """Yields the index and the result or the error of every job, as each ends."""
        waiting, suspects = deque(range(len(jobs))), deque[int]()
        running: dict[Future[_Result], int] = {}
        is_alone = False
        while waiting or suspects or running:
            if not running:
                # After a crash each job that was under way runs alone, to find the one to blame.
                is_alone = bool(suspects)
            source, most = (suspects, 1) if is_alone else (waiting, 2 * self._count)
            try:
                while source and len(running) < most:
                    running[self._pool.submit(work, jobs[source[0]])] = source[0]
                    source.popleft()
            except BrokenProcessPool:
                pass
            done = wait(running, return_when=FIRST_COMPLETED).done
            has_crashed = not done or any(map(_has_crashed, done))
            for future in wait(running).done if has_crashed else done:
                index, error = running.pop(future), future.exception()
                if _has_crashed(future) and not is_alone:
                    suspects.append(index)
                else:
                    yield index, error if isinstance(error, Exception) else future.result()
            if has_crashed:
                self._pool.shutdown()
                self._pool = self._new_pool()

    def _new_pool(self) -> ProcessPoolExecutor:
        # Not forked, since the formats' libraries have threads and open files of their own.
        context = multiprocessing.get_context("spawn")
        return ProcessPoolExecutor(
            self._count, context, signal.signal, (signal.SIGINT, signal.SIG_IGN)
        )


def _has_crashed(future: Future[Any]) -> bool:
    return isinstance(future.exception(), BrokenProcessPool)
