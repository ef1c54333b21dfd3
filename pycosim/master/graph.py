"""Strongly connected components, in dependency order.

SciPy has them, but importing its graph module would add half to the start-up time.
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import TypeVar

N = TypeVar("N", bound=Hashable)


def dependency_groups(needs: Mapping[N, Iterable[N]]) -> list[list[N]]:
    """Groups of nodes that need one another, each after the groups it needs (Tarjan, 1972).

    Within a group, a node comes after those it needs wherever the cycles allow. Needs that are not
    keys of `needs` are ignored.
    """
    number: dict[N, int] = {}
    lowest: dict[N, int] = {}  # of the nodes not yet in a group
    finished: list[N] = []
    groups = []
    for root in needs:
        path: list[tuple[N, Iterator[N], int]] = []
        if root not in number:
            number[root] = lowest[root] = len(number)
            path.append((root, iter(needs[root]), len(finished)))
        while path:
            node, remaining, mark = path[-1]
            for needed in remaining:
                if needed in needs and needed not in number:
                    number[needed] = lowest[needed] = len(number)
                    path.append((needed, iter(needs[needed]), len(finished)))
                    break
                if needed in lowest:
                    lowest[node] = min(lowest[node], lowest[needed])
            else:
                path.pop()
                finished.append(node)
                if lowest[node] < number[node]:
                    parent = path[-1][0]
                    lowest[parent] = min(lowest[parent], lowest[node])
                    continue
                groups.append(finished[mark:])
                del finished[mark:]
                for member in groups[-1]:
                    del lowest[member]
    return groups


def reachable(starts: Iterable[N], successors: Mapping[N, Iterable[N]]) -> set[N]:
    found = set(starts)
    frontier = list(found)
    while frontier:
        for node in successors.get(frontier.pop(), ()):
            if node not in found:
                found.add(node)
                frontier.append(node)
    return found
