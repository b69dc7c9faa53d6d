"""Slow work away from the window's thread."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

Value = TypeVar("Value")


class Tasks(QObject):
    busy_changed = Signal(bool)
    _finished = Signal(object)

    def __init__(self, parent: QObject | None) -> None:
        super().__init__(parent)
        self._threads: set[threading.Thread] = set()
        self._latest: dict[str, threading.Thread] = {}
        self._finished.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return bool(self._threads)

    def is_running(self, channel: str) -> bool:
        return self._latest.get(channel) in self._threads

    def run(
        self,
        work: Callable[[], Value],
        on_done: Callable[[Value], object],
        on_error: Callable[[Exception], object],
        channel: str | None = None,
    ) -> None:
        """The callbacks run on the window's thread. On a named channel only the newest task is answered."""

        def attempt() -> None:
            outcome: tuple[Callable[[Any], object], Any]
            try:
                outcome = on_done, work()
            except Exception as error:
                outcome = on_error, error
            self._finished.emit((thread, channel, *outcome))

        thread = threading.Thread(target=attempt)
        self._threads.add(thread)
        if channel:
            self._latest[channel] = thread
        thread.start()
        self.busy_changed.emit(True)

    def drop(self, channel: str) -> None:
        """Its task runs on, but is not answered."""
        self._latest.pop(channel, None)

    def finish(self) -> None:
        """Wait for every task, so that an export under way is completed, and drop their answers."""
        for thread in self._threads:
            thread.join()
        self.abandon()

    def abandon(self) -> None:
        """Drop the answers without waiting. Give such tasks no parent, since they may outlive it."""
        self._threads.clear()

    def _deliver(self, delivery: tuple[threading.Thread, str | None, Callable[[Any], object], Any]) -> None:
        thread, channel, callback, value = delivery
        if thread not in self._threads:
            return
        self._threads.remove(thread)
        try:
            if channel is None or self._latest.get(channel) is thread:
                callback(value)
        finally:
            self.busy_changed.emit(self.busy)
