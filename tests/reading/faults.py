"""Ways in which a library may fail. The reading process imports this."""

import os


class PanicError(BaseException):
    """As a Rust library's is."""


def greedy(reading):
    return bytearray(3_000_000_000)


def endless(reading):
    while True:
        pass


def panics(reading):
    raise PanicError


def aborts(reading):
    os.abort()
