"""Functions on their way to other processes, and exceptions on their way back."""

from __future__ import annotations

import hashlib
import pickle
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

from mfenkf.errors import ModelError

_KEPT = 8  # parcels in each worker
_bytes: dict[str, bytes] = {}
_bytes_lock = threading.Lock()
_thread = threading.local()


class Parcel:
    """A function, closures and all. It is packed only if an executor pickles it.

    So threads can run what cannot be packed. Other processes receive a `Delivery`.

    Attributes:
        delivered: The keys of what the workers should have, for which only the key goes.
            Without them, workers keep nothing.
    """

    def __init__(self, function: Callable[..., Any], delivered: set[str] | None = None) -> None:
        self.function = function
        self.delivered = delivered
        self.travelled = False

    @cached_property
    def packed(self) -> bytes:
        return pack(self.function)

    @cached_property
    def key(self) -> str:
        return hashlib.sha256(self.packed).hexdigest()

    def in_full(self) -> Parcel:
        """The same parcel, for a worker that has not got it yet."""
        whole = Parcel(self.function, delivered=set())
        whole.packed = self.packed
        whole.key = self.key
        return whole

    def __reduce__(self) -> tuple[Any, ...]:
        self.travelled = True
        if self.delivered is None:
            return Delivery, (None, self.packed)
        return Delivery, (self.key, None if self.key in self.delivered else self.packed)


class Delivery:
    """A parcel as a worker gets it: its bytes, the key under which they are kept, or both."""

    def __init__(self, key: str | None, packed: bytes | None) -> None:
        self.key = key
        self.packed = packed

    def open(self) -> Callable[..., Any] | None:
        """The function, or None if this worker lacks it. Each thread has a copy of its own."""
        if self.key is None:
            return _unpack(self.packed)
        if self.packed is not None:
            keep(self.key, self.packed)
        opened = vars(_thread).setdefault("opened", {})
        function: Callable[..., Any] | None = opened.get(self.key)
        if function is None:
            packed = self.packed or _bytes.get(self.key)
            if packed is None:
                return None
            function = _unpack(packed)
        _remember(opened, self.key, function)
        return function


def keep(key: str, packed: bytes) -> None:
    """Store a parcel in this process."""
    with _bytes_lock:
        _remember(_bytes, key, packed)


def pack(function: Callable[..., Any]) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(function))
    except Exception as error:
        raise ValueError(
            f"the model cannot be sent to another process ({error}): let each worker build its "
            "own with PerWorker, open such things inside its step, or use a ThreadPoolExecutor"
        ) from None


def _unpack(packed: Any) -> Callable[..., Any]:
    try:
        function: Callable[..., Any] = pickle.loads(packed)
    except Exception as error:
        raise ValueError(
            f"a worker cannot unpack the model ({type(error).__name__}: {error}): it needs the "
            "same modules as this process. With PerWorker, each worker builds its own"
        ) from None
    return function


def _remember(recent: dict[str, Any], key: str, value: Any) -> None:
    recent.pop(key, None)
    recent[key] = value
    if len(recent) > _KEPT:
        del recent[next(iter(recent))]


class WorkerTraceback(Exception):
    """The cause of an exception from another process. ``frames`` has their files and lines."""

    def __init__(self, text: str, frames: list[tuple[str, int | None]] | None = None) -> None:
        super().__init__(text)
        self.frames = frames or []


class Failure:
    """An exception as plain data. One that a pool cannot unpickle would break the pool."""

    def __init__(self, error: Exception) -> None:
        self._kind = type(error).__name__
        self._message = str(error)
        self._notes = list(getattr(error, "__notes__", []))
        self._text = "".join(traceback.format_exception(error))
        frames = traceback.extract_tb(error.__traceback__)
        self._frames = [(frame.filename, frame.lineno) for frame in frames]
        self._packed = b""
        with suppress(ValueError):
            self._packed = pack(lambda: error)

    def exception(self) -> Exception:
        """The exception itself if it survived the journey, and else its name and message."""
        error: Exception | None = None
        with suppress(ValueError):
            error = _unpack(self._packed)()
        if error is None or str(error) != self._message:
            error = ModelError(f"{self._kind}: {self._message}")
        error.__notes__ = self._notes
        error.__cause__ = WorkerTraceback(f"\n{self._text}", self._frames)
        return error
