"""Turns a Python loop over data, which tracing has unrolled, back into operations on arrays."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import reduce

import numpy as np

from benchbox.lanes.tracing import graph
from benchbox.lanes.tracing.graph import Node

LEAST_STACKED = 8  # Scalars of one pattern. Fewer are computed one by one.

_CHAINS = {"add": "add", "subtract": "add", "multiply": "multiply", "or": "maximum"}


def stacked(scalars: Sequence[Node]) -> Node:
    """Scalars of one pattern, as an array."""
    done: dict[tuple[Node, ...], Node] = {}

    def stack(column: tuple[Node, ...]) -> Node:
        if column not in done:
            done[column] = formula(column)
        return done[column]

    def formula(column: tuple[Node, ...]) -> Node:
        first = column[0]
        if all(each is first for each in column):
            return first
        if first.op == "constant":
            return graph.constant(np.array([each.detail for each in column]))
        if first.op == "item":
            return graph.take(first.args[0], np.array([each.detail for each in column], np.int32))
        args = zip(*(each.args for each in column), strict=True)
        return graph.apply(first.op, *map(stack, args), detail=first.detail)

    return stack(tuple(scalars))


def rerolled(result: Node) -> Node:
    """With each long sum or product of scalars as a reduction."""
    nodes = graph.ordered([result])
    uses = Counter(arg for each in nodes for arg in each.args)
    inner = {each.args[0] for each in nodes if _continues(each) and uses[each.args[0]] == 1}
    new: dict[Node, Node] = {}
    for each in nodes:
        if each in inner:
            continue
        if _continues(each) and each.args[0] in inner:
            new[each] = _rolled_chain(each, inner, new)
        elif all(new[arg] is arg for arg in each.args):
            new[each] = each
        else:
            new[each] = graph.node(each.op, tuple(new[arg] for arg in each.args), each.size, each.detail)
    return new[result]


def _continues(link: Node) -> bool:
    return link.size == 1 and link.op in _CHAINS and _CHAINS.get(link.args[0].op) == _CHAINS[link.op]


def _rolled_chain(last: Node, inner: set[Node], new: dict[Node, Node]) -> Node:
    links = [last]
    while links[-1].args[0] in inner:
        links.append(links[-1].args[0])
    groups: dict[tuple[str, int], list[Node]] = defaultdict(list)
    terms = [(link.op, new[link.args[1]]) for link in reversed(links)]
    for op, term in terms:
        groups[op, term.pattern].append(term)
    terms = [(op, term) for op, term in terms if len(groups[op, term.pattern]) < LEAST_STACKED]
    terms += [
        (op, graph.reduce(_CHAINS[op], stacked(group), len(group)))
        for (op, _), group in groups.items()
        if len(group) >= LEAST_STACKED
    ]
    return reduce(lambda total, term: graph.apply(term[0], total, term[1]), terms, new[links[-1].args[0]])
