"""Divides runs among workers so that neighbours in the grid go to the same one.

Neighbours share an instance, or the reading of a method's code, and a worker remembers both.
"""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

Item = TypeVar("Item")


@dataclass
class _Stretch:
    begin: int
    end: int

    def __len__(self) -> int:
        return self.end - self.begin


def divided(items: Sequence[Item], count: int) -> list[Iterator[Item]]:
    """Iterators for `count` threads. One that runs out takes over half of the longest rest."""
    edges = [len(items) * part // max(count, 1) for part in range(count + 1)]
    stretches, lock = [_Stretch(*ends) for ends in pairwise(edges)], threading.Lock()

    def taken(own: _Stretch) -> Iterator[Item]:
        ahead = None
        while True:
            with lock:
                if not own:
                    if not (longest := max(stretches, key=len)):
                        return
                    own.begin, own.end = longest.begin + len(longest) // 2, longest.end
                    longest.end, ahead = own.begin, None
                if ahead is None:
                    ahead = iter(items[own.begin : own.end])
                own.begin += 1
                item = next(ahead)
            yield item

    return [taken(stretch) for stretch in stretches]
