"""Whether a study continues the one in a folder: it may add runs and optimizers, and change nothing else."""

from collections.abc import Iterator, Sequence
from typing import Any

from benchbox.store.record import FunctionRecord, Record
from benchbox.study.flags import FLAGS
from benchbox.support.values import shown, written

_NAMES_SHOWN = 4


def differences(stored: Record, new: Record) -> Iterator[str]:
    for key in (name for name, flag in FLAGS.items() if flag.identity):
        if getattr(stored, key) != getattr(new, key):
            yield _contrast(
                f"--{key.replace('_', '-')}", _value(getattr(stored, key)), _value(getattr(new, key))
            )
    if stored.iterations and new.iterations and stored.iterations != new.iterations:
        yield _contrast("--start, --stop and --step", *(_counts(r.iterations) for r in (stored, new)))
    if stored.versions["benchbox"] != new.versions["benchbox"]:
        yield _contrast("benchbox's version", stored.versions["benchbox"], new.versions["benchbox"])
    yield from _functions(stored, new)
    fingerprints = {optimizer.label: optimizer.fingerprint for optimizer in new.optimizers}
    if dropped := [entry.label for entry in stored.optimizers if entry.label not in fingerprints]:
        yield f"--optimizer: the stored study also has {_listing(dropped)}. Name them too, to add one."
    edited = [o.name for o in stored.optimizers if fingerprints.get(o.label, o.fingerprint) != o.fingerprint]
    if edited:
        yield f"The optimizer {_listing(list(dict.fromkeys(edited)))} has changed: its code, or its library."


def _functions(stored: Record, new: Record) -> Iterator[str]:
    old, now = ({(f.info.name, f.info.dim): f for f in record.functions} for record in (stored, new))
    if old.keys() != now.keys():
        titles = (_listing([f"{name} in dimension {dim}" for name, dim in keys]) for keys in (old, now))
        yield _contrast("--func and --dim", *titles)
    for key in sorted(old.keys() & now.keys()):
        if stored.runmode == new.runmode:
            yield from _runs(old[key].runs, now[key].runs, new.runmode)
        if stored.shift == new.shift and not (new.shift and stored.seed != new.seed):
            yield from _function(old[key], now[key])


def _runs(old: int, new: int, mode: str) -> Iterator[str]:
    if new < old:
        yield _contrast("--runs", f"{old:,}", f"{new:,}") + " It can only be raised."
    elif new > old and mode == "grid":
        yield _contrast("--runs", f"{old:,}", f"{new:,}") + " A finer grid has other starts."


def _function(old: FunctionRecord, new: FunctionRecord) -> Iterator[str]:
    name = old.info.name
    if old.info.bounds != new.info.bounds:
        yield _contrast(f"--bounds of {name}", shown(old.info.bounds), shown(new.info.bounds))
    elif old.info.minimizers != new.info.minimizers:
        yield _contrast(f"--optimum of {name}", *(_value(f.info.minimizers or None) for f in (old, new)))
    elif not old.same_code(new):
        yield f"The function {name} has changed: its code, or data that it reads."
    elif old.tier != new.tier:
        yield _contrast(f"The tier of {name}", old.tier, new.tier)


def _contrast(what: str, stored: str, new: str) -> str:
    return f"{what}: stored {stored}, now {new}."


def _value(value: Any) -> str:
    return "none" if value is None else shown(value) if type(value) is tuple else written(value)


def _counts(counts: Sequence[int]) -> str:
    return f"{len(counts):,} counts from {counts[0]:,} to {counts[-1]:,}"


def _listing(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(names[:_NAMES_SHOWN]) + more
