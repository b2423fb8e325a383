"""Threads that take turns, as Ryu's do. With users' apps, they replace those of os-ken's `hub`.

Ryu's threads are green: one runs until it waits, and only then does the next. Apps rely on that.
They spawn a thread before they have set its attributes, walk a dict that a handler changes, and
end threads with `kill` and `Timeout`. os-ken's real threads allow none of it.

Here a thread is real, but runs only while it has the turn, which it gives up whenever it waits
through this module. The controller's own threads never need the turn, so no app delays a heartbeat.
"""

from __future__ import annotations

import contextlib
import logging
import math
import queue
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from os_ken.lib import hub

_LOOK_S = 0.02
"""A thread that uses no processor time for this long waits elsewhere, as on a socket."""
_LONGEST_TURN_S = 1.0


class _Turn:
    """A lock that is handed on in order, and taken from a holder that is blocked or never waits."""

    def __init__(self) -> None:
        self.guarded = False
        """Whether the holder keeps the turn for as long as it likes."""
        self._lock = threading.Lock()
        self._holder: int | None = None
        self._clock, self._since = 0, 0.0
        self._line: deque[threading.Condition] = deque()

    def take(self) -> None:
        with self._lock:
            me = threading.Condition(self._lock)
            self._line.append(me)
            while self._line[0] is not me:
                me.wait()
            while self._holder is not None and not self._forfeited(me):
                pass
            self._holder, self._since = threading.get_ident(), time.monotonic()
            self._clock = time.pthread_getcpuclockid(self._holder)
            self._line.popleft()
            if self._line:
                self._line[0].notify()

    def _forfeited(self, me: threading.Condition) -> bool:
        used_s = time.clock_gettime(self._clock)
        if me.wait(_LOOK_S) or self._holder is None or self.guarded:
            return False
        blocked = time.clock_gettime(self._clock) == used_s
        return blocked or time.monotonic() > self._since + _LONGEST_TURN_S

    def give(self) -> None:
        with self._lock:
            if self._holder == threading.get_ident():
                self._holder = None
                if self._line:
                    self._line[0].notify()


_turn = _Turn()


class _Task:
    """What a thread waits with."""

    def __init__(self) -> None:
        self.takes_turns = self.killed = False
        self.timeouts: list[Timeout] = []
        self.bell = threading.Event()

    def pause(self, seconds: float | None) -> None:
        """Let the others run until the bell rings or the time is up. Raise what came meanwhile."""
        left_s = min((each.due - time.monotonic() for each in self.timeouts), default=math.inf)
        left_s = min(left_s, math.inf if seconds is None else seconds)
        _turn.give()
        if not self.killed:
            self.bell.wait(None if left_s == math.inf else left_s)
        self.bell.clear()
        if self.takes_turns:
            _turn.take()
        if self.killed:
            self.killed = False
            raise hub.TaskExit
        for timeout in self.timeouts:
            timeout.raise_if_due()


class _Local(threading.local):
    def __init__(self) -> None:
        self.task = _Task()


_local = _Local()


class _Condition:
    """As much of `threading.Condition` as `queue.Queue` uses."""

    def __init__(self, lock: threading.Lock) -> None:
        self._lock = lock
        self._waiting: list[_Task] = []

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def wait(self, timeout: float | None = None) -> None:
        self._waiting.append(_local.task)
        self._lock.release()
        try:
            _local.task.pause(timeout)
        finally:
            self._lock.acquire()
            self._waiting.remove(_local.task)

    def wait_for(self, predicate: Callable[[], bool], timeout: float | None = None) -> bool:
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while not predicate() and (left_s := deadline - time.monotonic()) > 0:
            self.wait(left_s)
        return predicate()

    def notify(self) -> None:
        for task in self._waiting:
            task.bell.set()

    notify_all = notify


class Queue(queue.Queue[Any]):
    def __init__(self, maxsize: int | None = None) -> None:
        super().__init__(maxsize or 0)
        conditions: list[Any] = [_Condition(self.mutex) for _ in range(3)]
        self.not_empty, self.not_full, self.all_tasks_done = conditions

    def get(self, block: bool = True, timeout: float | None = None) -> Any:
        if block and not self.empty():  # Or an app that is never idle would keep the turn.
            sleep(0)
        return super().get(block, timeout)


class Event:
    def __init__(self) -> None:
        self._changed = _Condition(threading.Lock())
        self._set = False

    def is_set(self) -> bool:
        return self._set

    def set(self) -> None:
        with self._changed:
            self._set = True
            self._changed.notify()

    def clear(self) -> None:
        self._set = False

    def wait(self, timeout: float | None = None) -> bool:
        with self._changed:
            return self._changed.wait_for(self.is_set, timeout)


class Semaphore:
    def __init__(self, value: int = 1) -> None:
        self._changed = _Condition(threading.Lock())
        self.counter = value

    def locked(self) -> bool:
        return self.counter <= 0

    def acquire(self, blocking: bool = True, timeout: float | None = None) -> bool:
        with self._changed:
            free = self._changed.wait_for(lambda: self.counter > 0, timeout if blocking else 0)
            self.counter -= free
            return free

    def release(self) -> None:
        with self._changed:
            self.counter += 1
            self._changed.notify()

    __enter__ = acquire

    def __exit__(self, *_: object) -> None:
        self.release()


class Timeout(BaseException):
    """Runs from the moment it is made, and is raised in its thread when that next waits."""

    def __init__(self, seconds: float | None = None, exception: Any = None) -> None:
        self.seconds, self.exception = seconds, exception
        self.due = time.monotonic() + (math.inf if seconds is None else seconds)
        self._task = _local.task
        self._task.timeouts.append(self)

    def raise_if_due(self) -> None:
        if time.monotonic() >= self.due:
            self.cancel()
            raise self if self.exception in (None, True, False) else self.exception

    def cancel(self) -> None:
        with contextlib.suppress(ValueError):
            self._task.timeouts.remove(self)

    def __enter__(self) -> Timeout:
        return self

    def __exit__(self, kind: object, error: object, frames: object) -> bool:
        self.cancel()
        return error is self and self.exception is False


class Thread(threading.Thread):
    """`wait`, `kill` and `cancel` are those of a green thread."""

    def __init__(self, delay_s: float, function: Callable[[], Any], *, raise_error: bool) -> None:
        super().__init__(daemon=True)
        self._delay_s, self._function, self._raise_error = delay_s, function, raise_error
        self._task, self._ended = _Task(), Event()
        self._began = False
        self._result: Any = None

    def run(self) -> None:
        _local.task = self._task
        self._task.takes_turns = True
        try:
            sleep(self._delay_s)
            self._began = True
            self._result = self._function()
        except hub.TaskExit:
            pass
        except BaseException:
            if self._raise_error:
                raise
            logging.getLogger(hub.__name__).error("uncaught exception: %s", traceback.format_exc())
        finally:
            self._ended.set()
            _turn.give()

    def wait(self, timeout: float | None = None) -> Any:
        self._ended.wait(timeout)
        return self._result

    def kill(self) -> None:
        self._task.killed = True
        self._task.bell.set()
        if self is threading.current_thread():
            sleep(0)
        elif _local.task.takes_turns:  # Under Ryu, it has ended by the time that this returns.
            self._ended.wait(_LOOK_S)

    def cancel(self) -> None:
        if not self._began:
            self.kill()


def sleep(seconds: float = 0) -> None:
    deadline = time.monotonic() + seconds
    _local.task.pause(seconds)
    while (left_s := deadline - time.monotonic()) > 0:
        _local.task.pause(left_s)


def spawn_after(seconds: float, function: Callable[..., Any], *args: Any, **kwargs: Any) -> Thread:
    raise_error = kwargs.pop("raise_error", False)
    thread = Thread(seconds, lambda: function(*args, **kwargs), raise_error=raise_error)
    thread.start()
    return thread


def spawn(function: Callable[..., Any], *args: Any, **kwargs: Any) -> Thread:
    return spawn_after(0, function, *args, **kwargs)


def joinall(threads: Iterable[Thread]) -> None:
    for thread in threads:
        thread.wait()


@contextlib.contextmanager
def installed() -> Iterator[None]:
    """Replace the hub's threads for good. Those spawned in the block start when it ends."""
    for each in (Event, Queue, Semaphore, Timeout, joinall, sleep, spawn, spawn_after):
        setattr(hub, each.__name__, each)
    hub.BoundedSemaphore, hub.kill = Semaphore, Thread.kill
    _local.task.takes_turns = _turn.guarded = True
    _turn.take()
    yield
    _local.task.takes_turns = _turn.guarded = False
    _turn.give()
