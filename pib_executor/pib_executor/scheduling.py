"""Asking Linux to wake the calling thread on time."""

import ctypes
import os
import platform
import struct
import sys

PRIORITY = 10  # of SCHED_FIFO
SHORTEST_SLICE = 100_000  # ns
SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}  # Python has no function for this system call.


def take_real_time_priority() -> bool:
    """Return whether the system granted it."""
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(PRIORITY))
    except (AttributeError, OSError):
        return False
    return True


def take_short_slices() -> None:
    """From Linux 6.12 on, this lets a waking thread interrupt busy ones. It needs no privilege.

    Threads that are started later inherit it. Older kernels ignore it.
    """
    if sys.platform != "linux" or platform.machine() not in SCHED_SETATTR:
        return
    if os.sched_getscheduler(0) == os.SCHED_OTHER:
        # struct sched_attr: size, policy, flags, nice, priority, runtime, deadline, period
        layout = struct.Struct("IIQiIQQQ")
        request = layout.pack(layout.size, os.SCHED_OTHER, 0, os.nice(0), 0, SHORTEST_SLICE, 0, 0)
        ctypes.CDLL(None).syscall(SCHED_SETATTR[platform.machine()], 0, request, 0)
