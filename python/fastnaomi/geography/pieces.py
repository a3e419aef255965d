"""The connected pieces of a graph.

SciPy finds them too, but importing its graph routines loads all of its linear algebra, which takes
a tenth of the time of a quick run.
"""

import numpy as np

from fastnaomi.arrays import Ints


def connected_pieces(size: int, starts: Ints, ends: Ints) -> Ints:
    """Each node's piece, given the two nodes of each edge. Pieces are in order of first node."""
    leader = list(range(size))

    def first_of(node: int) -> int:
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        low, high = sorted([first_of(start), first_of(end)])
        leader[high] = low
    return np.unique([first_of(node) for node in range(size)], return_inverse=True)[1]
