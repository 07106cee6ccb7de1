"""Reading in a child process with limits on memory and time, so that no file can hurt the server.

A child takes a second to start, so it is kept for the next file. It is started by `subprocess`,
because a Celery worker may not have children of `multiprocessing`.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from experience.findings import Finding, Rule

from .reader import read_table
from .schema import Options, Reading, Schema
from .workbooks import SIGNATURES

MEGABYTE = 1_000_000
# A megabyte of workbook unpacks to about ten of text.
PACKING = 10
LEAST_MEGABYTES, MEGABYTES_FOR_EACH, MOST_MEGABYTES = 1000, 25, 16_000
LEAST_SECONDS, SECONDS_FOR_EACH = 60, 2
# A child that has read more is not kept, since it would hold on to the memory.
KEPT_UP_TO, MOST_IDLE = 5 * MEGABYTE, 2
# The limit counts memory that is only reserved: a gigabyte at a time for Arrow, and a stack for each thread.
LEAN = {"MIMALLOC_ARENA_RESERVE": "65536", "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "2"}

_idle: list["subprocess.Popen[bytes]"] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def read_in_subprocess(data: bytes, schema: Schema, options: Options | None = None) -> Reading:
    """As `read_table`. A file that takes too much, or brings a library down, is refused with that cause."""
    options = options or Options()
    if not data:
        return read_table(data, schema, options)
    weight = len(data) * (PACKING if data.startswith(SIGNATURES) else 1)
    megabytes = min(LEAST_MEGABYTES + MEGABYTES_FOR_EACH * weight // MEGABYTE, MOST_MEGABYTES)
    seconds = LEAST_SECONDS + SECONDS_FOR_EACH * weight // MEGABYTE
    child, late = _child(), threading.Event()
    assert child.stdin
    assert child.stdout

    def cut_off() -> None:
        late.set()
        child.kill()

    timer = threading.Timer(seconds, cut_off)
    timer.daemon = True
    timer.start()
    answer: object = None
    try:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            _send((data, schema, options, megabytes, seconds), child.stdin)
            answer = _receive(child.stdout)
    finally:
        timer.cancel()
        if isinstance(answer, Reading) and weight < KEPT_UP_TO and len(_idle) < MOST_IDLE:
            _idle.append(child)
        else:
            _end(child)
    if isinstance(answer, Reading):
        answer.schema = schema
        return answer
    advice = "Look for stray cells, split it, or save it as CSV."
    if late.is_set():
        finding = Finding(Rule.TOO_LARGE, f"Reading it took more than {seconds:,} seconds. {advice}")
    elif answer == "MemoryError":
        finding = Finding(Rule.TOO_LARGE, f"Reading it needs more than {megabytes:,} MB of memory. {advice}")
    else:
        cause = answer or f"it ran out of its {megabytes:,} MB of memory, or was stopped"
        finding = Finding(Rule.UNREADABLE, f"The reader broke down on this file ({cause}). {advice}")
    return Reading(schema, options, findings=[finding])


def get_ready() -> None:
    """Start the children now, so that they load side by side."""
    _idle.extend([_child() for _ in range(MOST_IDLE)])


def _child() -> "subprocess.Popen[bytes]":
    with suppress(IndexError):
        while (child := _idle.pop()).poll() is not None:
            _end(child)
        return child
    paths = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    child = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | LEAN | {"PYTHONPATH": os.pathsep.join(paths)},
        # Ctrl-C is for the server, which finishes its jobs before it stops.
        start_new_session=True,
    )
    if sys.platform == "linux":
        import fcntl

        # A wider pipe is faster, where the system allows one.
        for pipe in filter(None, (child.stdin, child.stdout)):
            with suppress(OSError):
                fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 1 << 20)
    return child


def _end(child: "subprocess.Popen[bytes]") -> None:
    child.kill()
    with suppress(OSError), child:
        pass


@atexit.register
def _end_the_idle() -> None:
    while _idle:
        _end(_idle.pop())


def _send(message: object, pipe: IO[bytes]) -> None:
    """Columns go as they lie in memory, after the pickle that describes them."""
    buffers: list[pickle.PickleBuffer] = []
    head = pickle.dumps(message, 5, buffer_callback=buffers.append)
    pickle.dump((head, [buffer.raw().nbytes for buffer in buffers]), pipe, 5)
    pipe.writelines(buffer.raw() for buffer in buffers)
    pipe.flush()


def _receive(pipe: Any) -> Any:
    head, sizes = pickle.load(pipe)
    buffers = [np.empty(size, "uint8") for size in sizes]
    if [pipe.readinto(buffer) for buffer in buffers] != sizes:
        raise EOFError
    return pickle.loads(head, buffers=buffers)


def _limit(megabytes: int, seconds: int) -> None:
    if sys.platform != "win32":
        import resource

        # The parent keeps the time. The alarm is for a child that has lost its parent.
        signal.alarm(seconds and seconds + 5)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        most, wanted = resource.getrlimit(resource.RLIMIT_DATA)[1], megabytes * MEGABYTE
        with suppress(ValueError):
            allowed = wanted if most == resource.RLIM_INFINITY else min(wanted, most)
            resource.setrlimit(resource.RLIMIT_DATA, (allowed, most))


def _serve(requests: IO[bytes], answers: IO[bytes]) -> None:
    while True:
        _limit(MOST_MEGABYTES, 0)
        data, schema, options, megabytes, seconds = _receive(requests)
        _limit(megabytes, seconds)
        answer: object
        try:
            answer = read_table(data, schema, options)
        except MemoryError:
            answer = "MemoryError"
        except BaseException as error:  # A panic in Rust is no Exception.
            # The error's own words may quote the file, so only its place is logged.
            traceback.print_tb(error.__traceback__)
            answer = type(error).__name__
        del data
        _send(answer, answers)
        del answer


if __name__ == "__main__":
    out, sys.stdout = sys.stdout.buffer, sys.stderr
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        _serve(sys.stdin.buffer, out)
    os._exit(0)
