"""Decides which arrays get memory. All others are fused into the loop that uses them."""

from collections import defaultdict

from benchbox.lanes.tracing import graph, loops
from benchbox.lanes.tracing.graph import Node
from benchbox.lanes.tracing.program import Operand, Program, Step
from benchbox.lanes.tracing.refusals import Untraceable

_MOST_STEPS, _MOST_LOOPS = 3000, 120  # Compiling these takes some seconds.
_MOST_SORTED = 100  # Sorting without branches takes quadratic time.

_WITH_MEMORY = ("point", "join", "fold", "scan", "sort")
_READING_MEMORY = ("item", "take", "scan", "sort", "lookup")  # From their first argument.


def schedule(result: Node, dim: int) -> Program:
    result = loops.rerolled(result)
    point = graph.node("point", (), max(dim, 2))
    nodes = _in_order_of_use(point, result)
    stored, loop_of = _stored(nodes)
    lengths = [_length(each) for each in nodes if each in stored or each.op == "reduce"]
    if len(nodes) > _MOST_STEPS or len(lengths) > _MOST_LOOPS:
        raise graph.too_long("")
    if any(each.op == "sort" and each.size > _MOST_SORTED for each in nodes):
        raise Untraceable(f"it sorts more than {_MOST_SORTED} values that depend on the parameters", place="")
    places = {each: place for place, each in enumerate(nodes)}
    steps, operands = [], []
    for each in nodes:
        op, detail, operand = _described(each, None if each in stored else loop_of.get(each))
        steps.append(
            Step(op, tuple(places[arg] for arg in each.args), each.size == 1, each in stored, detail)
        )
        operands.append(operand)
    work = sum(each.size for each in nodes if each.op != "constant")
    return Program(dim, tuple(steps), tuple(operands), work, max(lengths))


def _in_order_of_use(point: Node, result: Node) -> list[Node]:
    """Unlike the order of creation, this does not depend on what else the call has computed."""
    done, waiting = {point: None}, [result]
    while waiting:
        if missing := [arg for arg in waiting[-1].args if arg not in done]:
            waiting += reversed(missing)
        else:
            done[waiting.pop()] = None
    return list(done)


def _stored(nodes: list[Node]) -> tuple[set[Node], dict[Node, Node]]:
    """The arrays with memory; and for each array that one loop alone uses, the node which that computes."""
    stored = {each for each in nodes if each.op in _WITH_MEMORY}
    stored |= {each.args[0] for each in nodes if each.op in _READING_MEMORY}
    stored = {each for each in stored if each.size > 1 and each.op != "constant"}
    users: dict[Node, set[Node]] = defaultdict(set)
    for each in reversed(nodes):
        if each.size > 1 and len(users[each]) > 1 and each.op not in ("constant", "take"):
            stored.add(each)
        for arg in each.args:
            users[arg] |= {each} if each in stored or each.size == 1 else users[each]
    return stored, {each: next(iter(loops)) for each, loops in users.items() if len(loops) == 1}


def _length(loop: Node) -> int:
    return int(loop.detail[1]) if loop.op == "reduce" else loop.size


def _described(node: Node, loop: Node | None) -> tuple[str, str | int | None, Operand]:
    if node.op == "constant":
        return (
            node.op,
            None,
            Operand(1, number=node.detail) if node.size == 1 else Operand(node.size, node.detail),
        )
    if node.op in ("reduce", "fold"):
        return node.op, node.detail[0], Operand(node.size, number=node.detail[1])
    if node.op != "take":
        return node.op, node.detail, Operand(node.size)
    if graph.is_consecutive(node.detail):
        return "slice", None, Operand(node.size, number=int(node.detail[0]))
    # How the places of the neighbours in a vector are related.
    rows = node.detail.reshape(-1, loop.size if loop and loop.op == "fold" else node.size)
    kind = "equal" if (rows == rows[:, :1]).all() else "consecutive" if graph.is_consecutive(rows) else "any"
    return "take", kind, Operand(node.size, node.detail)
