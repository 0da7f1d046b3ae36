"""The user's own code in a study, and whether it is what a stored study was made with."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, repeat

from benchbox.problems.function import Function
from benchbox.store.changes import listing, upgrades
from benchbox.store.format_1 import HASH_LENGTH, optimizer_hashes
from benchbox.store.record import Record
from benchbox.study.loading import is_built_in
from benchbox.study.study import Study
from benchbox.support.files import digest
from benchbox.support.fingerprint import fingerprint
from benchbox.support.marks import Comparison, Marks, compare
from benchbox.support.own_code import OwnCode

_ITSELF = "its code"


def function_code(function: Function) -> OwnCode:
    ties = function.lmfit and [(name, parameter.expr) for name, parameter in function.lmfit.items()]
    roots = {"its constraints": function.constraints, "args": function.args, "its lmfit ties": ties}
    return OwnCode({_ITSELF: function.formula, **roots})


def exact_hash(function: Function, versions: Mapping[str, str] | None = None) -> str:
    """As release 1.0.0 computed it, had it found these versions."""
    parts = function.formula, function.constraints, function.start, *function.args
    return fingerprint(*parts, versions=versions)[:HASH_LENGTH]


class StudyCode:
    """By name, the functions and the optimizers that are not built in."""

    def __init__(self, study: Study) -> None:
        self.own = {p.info.name: p.function for p in study.problems if not is_built_in(p.function)}
        self.functions = {name: function_code(function) for name, function in self.own.items()}
        self.hashes = {name: exact_hash(function) for name, function in self.own.items()}
        stages = {stage.name: stage.optimizer for config in study.configs for stage in config.stages}
        self.searches = {
            name: search
            for name, optimizer in stages.items()
            if (search := getattr(optimizer, "function", None)) is not None
        }
        self.optimizers = {name: OwnCode({_ITSELF: search}) for name, search in self.searches.items()}
        self.peers = {optimizer.library for optimizer in stages.values() if optimizer.library}

    def optimizer_hash(self, name: str) -> str:
        """Of a chain's own stages; empty if it has none."""
        marks = [own.marks for stage in name.split("+") if (own := self.optimizers.get(stage))]
        return digest(repr(marks))[:HASH_LENGTH] if marks else ""

    def __iter__(self) -> Iterator[OwnCode]:
        return iter([*self.functions.values(), *self.optimizers.values()])


@dataclass
class Edits:
    """The `undecided` are named where the record cannot tell an edit from an upgrade."""

    causes: list[str] = field(default_factory=list)
    undecided_functions: set[str] = field(default_factory=set)
    undecided_optimizers: set[str] = field(default_factory=set)

    @property
    def undecided(self) -> list[str]:
        return sorted(self.undecided_functions | self.undecided_optimizers)

    def concerns(self, record: Record, function: int, optimizer: int) -> list[str]:
        """Which of those at these places in the record are undecided."""
        stages = record.optimizers[optimizer].name.split("+")
        functions = self.undecided_functions & {record.functions[function].info.name}
        return [*functions, *sorted(self.undecided_optimizers.intersection(stages))]


def edits(stored: Record, code: StudyCode, versions: Mapping[str, str]) -> Edits:
    found, upgraded = Edits(), upgrades(stored.versions, versions)
    for name, entry in {entry.info.name: entry for entry in stored.functions}.items():
        if entry.marks is None and name in code.own:
            is_same = entry.fingerprint in (code.hashes[name], exact_hash(code.own[name], stored.versions))
            comparison = _by_exact_hash(is_same, code.functions[name], stored.versions, versions)
        else:
            comparison = _compared(entry.marks or {}, code.functions.get(name), upgraded)
        found.causes += _cause("function", name, comparison)
        found.undecided_functions.update([name] * comparison.undecided)
    for name, exact in _stages(stored).items():
        marks, own = stored.optimizer_marks.get(name), code.optimizers.get(name)
        if not own:
            comparison = Comparison(undecided=bool(marks))
        elif marks is not None:
            comparison = compare(marks, own.marks, upgraded)
        else:
            hashes, is_certain = optimizer_hashes(code.searches[name], stored.versions)
            comparison = _by_exact_hash(exact in hashes, own, stored.versions, versions)
            comparison = Comparison(undecided=True) if comparison.edited and not is_certain else comparison
        found.causes += _cause("optimizer", name, comparison)
        found.undecided_optimizers.update([name] * comparison.undecided)
    return found


def other_values(stored: Record, new: Record) -> Iterator[str]:
    """Own functions whose code is as it was, and whose values at the probe points are not."""
    upgraded = upgrades(stored.versions, new.versions)
    libraries = [text for name, text in upgraded.items() if name != "benchbox"]
    for entry in (entry for entry in new.functions if entry.marks):
        if not stored.function(entry.info.name, entry.info.dim).same_probes(entry, exactly=not libraries):
            causes = "a file or other data that it reads when called, or a setting of the process"
            upgrade = f"; or else an upgrade ({listing(list(upgraded.values()))})" if upgraded else ""
            name = entry.info.name
            yield f"The function {name} has changed its values, though not its code: {causes}{upgrade}."


def _compared(marks: Marks, own: OwnCode | None, upgraded: Mapping[str, str]) -> Comparison:
    if bool(marks) != bool(own):
        return Comparison(("one of the two is built in",))
    return compare(marks, own.marks if own else {}, upgraded)


def _by_exact_hash(
    is_same: bool, own: OwnCode, then: Mapping[str, str], now: Mapping[str, str]
) -> Comparison:
    """That of format 1 covers bytecode, libraries, and any of benchbox's code that the user's names."""
    if is_same:
        return Comparison()
    if "benchbox" not in own.used and all(
        library in then and then[library] == now.get(library) for library in {"python", *own.used}
    ):
        return Comparison(("its code, or a value that it uses",))
    return Comparison(undecided=True)


def _stages(record: Record) -> dict[str, str]:
    """By name. Only format 1 has a hash of each."""
    found: dict[str, str] = {}
    for entry in record.optimizers:
        found |= zip(entry.name.split("+"), chain(entry.fingerprint.split("+"), repeat("")), strict=False)
    return found


def _cause(kind: str, name: str, comparison: Comparison) -> list[str]:
    return [f"The {kind} {name} has changed: {listing(comparison.edited)}."] if comparison.edited else []
