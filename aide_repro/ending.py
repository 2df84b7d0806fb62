"""What must still be done when a command is cut short, such as saving its weights.

A process may end in ways that no `finally` sees: by SIGTERM, by MPI's abort, or with its parent. So those who have
something to save register it with `if_cut_short`, and whoever ends the process calls `wind_up` first.
"""

import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

TERMINATED = 128 + signal.SIGTERM  # the exit code that a shell gives a process which this signal has ended

_WATCHER = "aide-repro signals"
_pending: list[Callable[[], None]] = []
_winding_up = threading.RLock()


@contextmanager
def if_cut_short(action: Callable[[], None]) -> Iterator[None]:
    """Do the `action`, once, if this block is cut short by an error, Ctrl-C, SIGTERM or a call of `wind_up`."""
    _pending.append(action)
    try:
        with _watching_signals():
            yield
    except BaseException:
        wind_up()
        raise
    finally:
        with suppress(ValueError):
            _pending.remove(action)


def wind_up() -> None:
    """Do what is pending. If another thread is already at it, wait until that has finished."""
    with _winding_up:
        while _pending:
            _pending.pop()()


@contextmanager
def _watching_signals() -> Iterator[None]:
    """Python handles a signal only when the main thread's kernel has returned, and by then SIGKILL may have come.

    It does write the signal's number to a socket at once, so a second thread waits there.
    """
    is_watched = any(thread.name == _WATCHER for thread in threading.enumerate())  # by an outer block
    if is_watched or threading.current_thread() is not threading.main_thread():
        yield
        return
    is_fatal = signal.getsignal(signal.SIGTERM) == signal.SIG_DFL  # a launcher may have other plans for it
    heard, told = socket.socketpair()
    told.setblocking(False)
    watcher = threading.Thread(target=_watch, name=_WATCHER, args=(heard, is_fatal), daemon=True)
    watcher.start()
    with ExitStack() as undo:
        undo.callback(told.close)
        undo.callback(watcher.join)
        undo.callback(told.shutdown, socket.SHUT_WR)
        undo.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(told.fileno()))
        if is_fatal:
            signal.signal(signal.SIGTERM, lambda *_: watcher.join())  # the watcher ends the process
            undo.callback(signal.signal, signal.SIGTERM, signal.SIG_DFL)
        yield


def _watch(heard: socket.socket, sigterm_is_fatal: bool) -> None:
    with heard:
        while numbers := heard.recv(64):
            if signal.SIGTERM in numbers and sigterm_is_fatal:
                _terminate()
            if signal.SIGTERM in numbers or signal.SIGINT in numbers:
                wind_up()


def _terminate() -> None:
    """Nothing needs unwinding: the store is safe from a kill, and our workers end with their parent."""
    try:
        wind_up()
        sys.stdout.flush()
        print("Stopped by SIGTERM. Finished work is kept for the next run.", file=sys.stderr, flush=True)
    finally:
        os._exit(TERMINATED)
