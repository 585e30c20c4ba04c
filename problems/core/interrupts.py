"""Keeps Ctrl-C from being lost.

A signal's handler runs wherever the program happens to be. Python drops an exception that is raised in a finaliser or
in a callback from C, and compiling is full of both. An exception in LLVM's bindings may also leave a kernel half made.
"""

import contextlib
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from functools import partial
from types import FrameType
from typing import Any

_RETRY_SECONDS = 0.01


@contextlib.contextmanager
def interruptible(numbers: tuple[int, ...] = (signal.SIGINT,)) -> Iterator[None]:
    """Within the block, one of these signals that comes at a bad moment is sent again a little later."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    retries: list[threading.Timer] = []
    report = sys.unraisablehook

    def retry(number: int) -> None:
        timer = threading.Timer(_RETRY_SECONDS, signal.raise_signal, [number])
        timer.start()
        retries.append(timer)

    def on_signal(handler: Callable[[int, FrameType | None], object], number: int, frame: FrameType | None) -> None:
        if _is_in_llvm(frame):
            retry(number)
        else:
            handler(number, frame)

    def on_dropped(dropped: Any) -> None:
        if issubclass(dropped.exc_type, KeyboardInterrupt):
            retry(signal.SIGINT)
        else:
            report(dropped)

    with contextlib.ExitStack() as stack:
        for number in numbers:
            if callable(handler := signal.getsignal(number)):
                stack.callback(signal.signal, number, handler)
                signal.signal(number, partial(on_signal, handler))
        stack.callback(setattr, sys, "unraisablehook", report)
        sys.unraisablehook = on_dropped
        yield
        for timer in retries:  # or a program that ends here would never get the signal
            timer.join()


def _is_in_llvm(frame: FrameType | None) -> bool:
    modules = (str(each.f_globals.get("__name__")) for each, _ in traceback.walk_stack(frame))
    return any(module.startswith("llvmlite.binding.") for module in modules)
