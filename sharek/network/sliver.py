"""Notices an import that keeps little of what it read, which is seldom what was meant."""

from sharek.network.roads import Roads

_CLOSED = "Check the costs and the one-way values: a negative or NULL cost closes its direction."
_APART = (
    "Most likely the roads do not join up: lines must be cut where they meet, and share a vertex there. "
    "It also happens when two-way roads are read as one-way, or when the source covers several separate areas."
)


def sliver_warning(name: str, kept: int, read: int, what: str, cause: str) -> tuple[str, ...]:
    """One warning if under half is kept, or none."""
    if 2 * kept >= read:
        return ()
    return (f"ONLY {kept:,} OF {read:,} {what} of {name} were kept ({kept / read:.1%}). {cause}",)


def warnings_about(read: Roads, usable: Roads) -> tuple[str, ...]:
    """The reader's own, and one for the edges that were dropped after it. An edge that was merged is not lost."""
    lost = {what: count for what, count in usable.dropped.items() if what not in read.dropped and "merged" not in what}
    if not lost:
        return read.warnings
    worst = max(lost, key=lost.__getitem__)
    cause = f"{lost[worst]:,} are {worst}. {_CLOSED if 'closed' in worst else _APART}"
    return read.warnings + sliver_warning(read.name, len(usable), len(usable) + sum(lost.values()), "edges", cause)
