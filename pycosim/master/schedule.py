"""In what order components step, and which values each of them reads."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from pycosim.master.dependencies import Dependencies
from pycosim.master.graph import dependency_groups
from pycosim.system.wiring import Link


class Schedule(NamedTuple):
    """`stages` step one after the other; the components of one stage are independent.

    A link in `fresh` carries what its source has just computed, in an earlier stage. Every other
    link is held: it carries its source's value at the start of the step.
    """

    stages: list[list[str]]
    fresh: frozenset[Link]


def simultaneous(dependencies: Dependencies) -> Schedule:
    return Schedule([list(dependencies.wiring.interfaces)], frozenset())


def sequential(
    dependencies: Dependencies, steps: Mapping[str, object], links: Iterable[Link] | None = None
) -> Schedule:
    """Make as many of `links` fresh as causality allows. Names break ties, not file order."""
    components = list(dependencies.wiring.interfaces)
    candidates = dependencies.wiring.links if links is None else links
    fresh = [link for link in candidates if not must_hold(link, dependencies, steps)]
    # A loop is best cut where a state is sampled: what follows then acts within the same step.
    group_of = _group_numbers(components, fresh)
    fresh = [
        link
        for link in fresh
        if group_of[link.source.component] != group_of[link.target.component]
        or not (dependencies.is_state(link) and dependencies.feeds_through(link))
    ]
    depth = _depths(components, fresh, dependencies)
    stages: list[list[str]] = [[] for _ in range(max(depth.values(), default=0) + 1)]
    for name in components:
        stages[depth[name]].append(name)
    kept = (link for link in fresh if depth[link.source.component] < depth[link.target.component])
    return Schedule(stages, frozenset(kept))


def must_hold(link: Link, dependencies: Dependencies, steps: Mapping[str, object]) -> bool:
    """Whether a fresh value would show the link's target the future."""
    source, target = link.source.component, link.target.component
    if dependencies.timing(source) == "source":
        return True
    if dependencies.timing(target) == "sampled":
        return not dependencies.carries_sample(link)
    return steps[source] != steps[target] and dependencies.is_state(link)


def _group_numbers(components: list[str], links: list[Link]) -> dict[str, int]:
    needs: dict[str, list[str]] = {name: [] for name in components}
    for link in links:
        needs[link.target.component].append(link.source.component)
    return {name: i for i, group in enumerate(dependency_groups(needs)) for name in group}


def _depths(components: list[str], links: list[Link], dependencies: Dependencies) -> dict[str, int]:
    """Each component's stage. Where a loop remains, the one cheapest to cut off goes first."""
    group_of = _group_numbers(components, links)
    leaving = defaultdict(list)
    waiting = {name: [0, 0, 0] for name in components}  # incoming links, the worst to cut first
    depth = dict.fromkeys(components, 0)

    def harm(link: Link) -> int:
        if dependencies.is_state(link):
            return 2
        ends = (
            dependencies.timing(link.source.component),
            dependencies.timing(link.target.component),
        )
        return 1 if ends == ("continuous", "sampled") else 0

    def priority(name: str) -> tuple[int, int, int, bool, bool, str]:
        through, sampled, states = waiting[name]
        # Of two equal candidates, the one just fed goes first: it is next on the signal's path.
        return group_of[name], through, sampled, states > 0, depth[name] == 0, name

    for link in links:
        if link.source.component != link.target.component:
            leaving[link.source.component].append(link)
            waiting[link.target.component][harm(link)] += 1
    queue = sorted(map(priority, components))
    placed: set[str] = set()
    while queue:
        entry = heapq.heappop(queue)
        name = entry[-1]
        if name in placed or entry != priority(name):
            continue
        placed.add(name)
        for link in leaving[name]:
            if (target := link.target.component) not in placed:
                waiting[target][harm(link)] -= 1
                depth[target] = max(depth[target], depth[name] + 1)
                heapq.heappush(queue, priority(target))
    return depth
