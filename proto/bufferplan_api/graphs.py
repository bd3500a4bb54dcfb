"""Searches of a directed graph whose nodes are numbered from 0."""

from collections.abc import Callable, Iterable, Sequence


def reachable(starts: Iterable[int], following: Callable[[int], Iterable[int]]) -> list[int]:
    """The starts and all the nodes that they lead to, the nearest first."""
    found = list(dict.fromkeys(starts))
    seen = set(found)
    for node in found:
        for other in following(node):
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found


def strong_components(count: int, edges: Sequence[tuple[int, int]]) -> list[int]:
    """A label for each node. Two nodes share one if each leads to the other (Kosaraju)."""
    forward: list[list[int]] = [[] for _ in range(count)]
    backward: list[list[int]] = [[] for _ in range(count)]
    for source, target in edges:
        forward[source].append(target)
        backward[target].append(source)
    finished, seen, stack = [], set(), [(node, False) for node in range(count)]
    while stack:
        node, is_leaving = stack.pop()
        if is_leaving:
            finished.append(node)
        elif node not in seen:
            seen.add(node)
            stack += [(node, True), *((other, False) for other in forward[node])]
    labels = [-1] * count
    for root in reversed(finished):
        if labels[root] < 0:
            for node in reachable([root], lambda n: (m for m in backward[n] if labels[m] < 0)):
                labels[node] = root
    return labels


def immediate_dominators(order: Sequence[int], before: Sequence[Sequence[int]]) -> dict[int, int]:
    """For each node, the last other node that all ways to it pass through, or -1 if there is none.

    The graph has no cycle. `before` lists each node's predecessors, which come first in `order`.
    """
    parents: dict[int, int] = {}
    depths = {-1: 0}
    for node in order:
        common, *others = before[node] or [-1]
        for other in others:
            while common != other:
                if depths[common] < depths[other]:
                    common, other = other, common
                common = parents[common]
        parents[node], depths[node] = common, depths[common] + 1
    return parents
