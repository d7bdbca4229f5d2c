"""Computing, between clicks, the figures that a click does not wait for."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ...tasks.in_process import BEFORE_TASK
from .figures import CONTROLS, SUMMARY, Figures, Wanted

_log = logging.getLogger(__name__)

_PAUSE = 0.1
_PAUSE_BEFORE_CONTROLS = 1.0
"""In seconds since the last click. The controls read every table, so they wait until the clicking has stopped."""


class _GivingWay(BaseException):
    """Breaks off a long task, such as the effects of the judgements, which would slow a click or keep it waiting."""


class Follower:
    """A thread that works a task at a time, gives way to each request, and drops the work on figures that are gone."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._figures: Figures | None = None
        self._requests = 0
        self._last_request = 0.0
        self._is_stopped = False
        self._thread = threading.Thread(target=self._work, name="follower", daemon=True)
        self._thread.start()

    def follow(self, figures: Figures) -> None:
        with self._changed:
            self._figures = figures
            self._changed.notify_all()

    @contextmanager
    def give_way(self) -> Iterator[None]:
        with self._changed:
            self._requests += 1
        try:
            yield
        finally:
            with self._changed:
                self._requests -= 1
                self._last_request = time.monotonic()
                self._changed.notify_all()

    def stop(self) -> None:
        with self._changed:
            self._is_stopped = True
            self._changed.notify_all()
        self._thread.join()

    def _break_off(self) -> None:
        if self._requests or self._is_stopped:
            raise _GivingWay

    def _work(self) -> None:
        BEFORE_TASK.set(self._break_off)
        current, steps = None, iter(list[None]())
        while job := self._wait_for_job():
            figures, wanted = job
            if job != current:
                current, steps = job, figures.prepare(wanted)
            try:
                next(steps, None)
            except _GivingWay:
                current = None
            except Exception as error:
                _log.exception("A fault in Closebook stopped the figures.")
                figures.failures[wanted] = f"This is a fault in Closebook: {type(error).__name__}: {error}"

    def _wait_for_job(self) -> tuple[Figures, Wanted] | None:
        with self._changed:
            while not self._is_stopped:
                figures, left = self._figures, None
                if figures and figures.has_figures and not self._requests and (wanted := _choose_next(figures)):
                    is_urgent = wanted != CONTROLS or wanted in figures.asked
                    left = self._last_request + (_PAUSE if is_urgent else _PAUSE_BEFORE_CONTROLS) - time.monotonic()
                    if left <= 0:
                        return figures, wanted
                self._changed.wait(left)
            return None


def _choose_next(figures: Figures) -> Wanted | None:
    return next((each for each in (SUMMARY, *figures.asked, CONTROLS) if not figures.is_settled(each)), None)
