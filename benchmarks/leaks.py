"""Builds, uses and frees many models, and fails if the C heap grows. Needs glibc."""

from __future__ import annotations

import argparse
import ctypes
import gc
import os
import pickle
import sys
import tempfile

import fastnaomi

WARM_UP = 50
MOST_BYTES_A_MODEL = 1  # malloc's smallest block is 32
# malloc counts the freed blocks in a thread's cache as in use, and that cache fills slowly.
NO_CACHE = "glibc.malloc.tcache_count=0"


class _Heap(ctypes.Structure):
    _fields_ = [("counts", ctypes.c_size_t * 10)]


def heap_bytes() -> int:
    """Bytes in use, in mapped blocks and in the arenas."""
    gc.collect()
    mallinfo = ctypes.CDLL(None).mallinfo2
    mallinfo.restype = _Heap
    counts = mallinfo().counts
    return counts[4] + counts[7]


def use(pickled: bytes) -> None:
    model = pickle.loads(pickled)  # with tables of its own, as pandas keeps track of their views
    objective = model.objective
    held = dict(zip(objective.hyper_names[1:], objective.hyper_start[1:], strict=True))
    post = fastnaomi.fit(model, fixed=held, draws=4, threads=2)
    objective.hessian(post.latent_mode, post.hyper_mode)
    model.cell_values(post.latent, post.hyper)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=1000)
    count = parser.parse_args().models
    if os.environ.get("GLIBC_TUNABLES") != NO_CACHE:
        os.execve(sys.executable, sys.orig_argv, os.environ | {"GLIBC_TUNABLES": NO_CACHE})
    with tempfile.TemporaryDirectory() as folder:
        pickled = pickle.dumps(fastnaomi.Naomi.from_options(fastnaomi.simulate_country(folder, 3)))
    for _ in range(WARM_UP):
        use(pickled)
    before = heap_bytes()
    for _ in range(count):
        use(pickled)
    growth = heap_bytes() - before
    print(f"After {count:,} models the heap has changed by {growth:+,} bytes.")
    return int(growth > MOST_BYTES_A_MODEL * count)


if __name__ == "__main__":
    sys.exit(main())
