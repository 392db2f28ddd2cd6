"""Leaves the built runtime's memory so that a run writes to few of its pages, as each such page is copied."""

import gc

HOLE_SIZES = (16384, 2048, 256, 64, 24, 2)

_fillers: list[object] = []


def settle() -> None:
    """Runs last while the component is built."""
    gc.collect()
    # The allocator would hand out the holes between old objects first, each on a page of its own.
    top = max(map(id, gc.get_objects()))
    for size in HOLE_SIZES:
        while id(filler := bytes(size)) < top:
            _fillers.append(filler)
    # A collection would write to every old object.
    gc.freeze()
