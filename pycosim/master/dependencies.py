"""Which values follow from which at one instant: connections and direct feed-through."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

from pycosim.master.graph import dependency_groups, reachable
from pycosim.system.variables import Capability
from pycosim.system.wiring import Link, Wiring

#: A component's name and one of its variables.
Node = tuple[str, str]

# Stands for all inputs of a component, so that "everything depends on everything" stays linear.
_ALL_INPUTS = ""


class Dependencies:
    def __init__(self, wiring: Wiring) -> None:
        self.wiring = wiring
        self.needs: dict[Node, list[Node]] = {}
        connected: dict[str, dict[str, None]] = defaultdict(dict)
        for link in wiring.links:
            self.needs.setdefault(link.target.owner, []).append(link.source.owner)
            connected[link.target.component][link.target.variable] = None
        for component, inputs in connected.items():
            self.needs[component, _ALL_INPUTS] = [(component, name) for name in inputs]
        for link in wiring.links:
            component, declared = link.source.component, wiring.variable(link.source).depends_on
            if declared is None:
                direct = [_ALL_INPUTS] if connected[component] else []
            else:
                direct = sorted(name for name in declared if name in connected[component])
            self.needs[link.source.owner] = [(component, name) for name in direct]

    @cached_property
    def groups(self) -> list[list[Node]]:
        """The connected variables in dependency order. A group of several is an algebraic loop.

        Even in a loop an output comes after the inputs that it follows: only links run backwards.
        """
        inputs = {link.target.owner for link in self.wiring.links}

        def place(node: Node, waiting: dict[Node, None]) -> Iterator[Node]:
            if node in waiting:
                del waiting[node]
                for needed in () if node in inputs else self.needs[node]:
                    yield from place(needed, waiting)
                if node[1] != _ALL_INPUTS:
                    yield node

        groups = []
        for group in dependency_groups(self.needs):
            waiting = dict.fromkeys(group)
            groups.append([each for node in group for each in place(node, waiting)])
        return [group for group in groups if group]

    @cached_property
    def loops(self) -> list[list[Node]]:
        return [group for group in self.groups if len(group) > 1]

    def in_loop(self, link: Link) -> bool:
        loop = self._loop_numbers.get(link.source.owner)
        return loop is not None and loop == self._loop_numbers.get(link.target.owner)

    @cached_property
    def _loop_numbers(self) -> dict[Node, int]:
        return {node: number for number, loop in enumerate(self.loops) for node in loop}

    def timing(self, component: str) -> str:
        return self.wiring.interfaces[component].timing

    def is_state(self, link: Link) -> bool:
        """Whether the link's source is known without knowing its component's present inputs."""
        if self.timing(link.source.component) == "sampled":
            return self.wiring.variable(link.source).depends_on == frozenset()
        return not self.needs[link.source.owner]

    def feeds_through(self, link: Link) -> bool:
        """Whether the link's target reaches an output of its component directly."""
        component = link.target.component
        direct = self._direct_inputs[component]
        return direct is None or link.target.variable in direct

    def carries_sample(self, link: Link) -> bool:
        """Whether the link's source follows directly from a block's newest sample."""
        return link.source.owner in self._following_samples

    @cached_property
    def _direct_inputs(self) -> dict[str, frozenset[str] | None]:
        direct: dict[str, frozenset[str] | None] = {}
        for name, interface in self.wiring.interfaces.items():
            declared = [output.depends_on for output in interface.with_causality("output")]
            listed = [inputs for inputs in declared if inputs is not None]
            direct[name] = frozenset().union(*listed) if len(listed) == len(declared) else None
        return direct

    def following_tables(self) -> list[list[Node]]:
        """The groups that can follow a table's new value at once, without a step."""
        interfaces = self.wiring.interfaces
        able = {
            n for n, each in interfaces.items() if Capability.INSTANT_OUTPUTS in each.capabilities
        }
        reached = [
            link.target.owner
            for link in self.wiring.links
            if self.timing(link.source.component) == "source" and self.feeds_through(link)
        ]
        if not (reached := [node for node in reached if node[0] in able]):
            return []
        onward = {
            node: [n for n in later if n[0] in able] for node, later in self._followers.items()
        }
        following = reachable(reached, onward)
        return [group for group in self.groups if len(group) == 1 and group[0] in following]

    @cached_property
    def _followers(self) -> dict[Node, list[Node]]:
        followers = defaultdict(list)
        for node, needed in self.needs.items():
            for other in needed:
                followers[other].append(node)
        return followers

    @cached_property
    def _following_samples(self) -> set[Node]:
        samples = (
            link.source.owner
            for link in self.wiring.links
            if self.timing(link.source.component) == "sampled" and not self.is_state(link)
        )
        return reachable(samples, self._followers)


def describe_loop(loop: list[Node]) -> str:
    names = [f"{component}.{variable}" for component, variable in loop]
    return " → ".join([*names, names[0]] if len(names) <= 12 else [*names[:12], "..."])
