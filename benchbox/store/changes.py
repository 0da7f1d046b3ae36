"""Whether a study continues the one in a folder: it may add runs and optimizers, and change nothing else."""

from collections.abc import Iterator, Mapping, Sequence

from benchbox.problems.bounds import bounds_text
from benchbox.problems.info import ProblemInfo
from benchbox.store.record import SOURCE, FunctionRecord, Record
from benchbox.study.flags import FLAGS
from benchbox.support.values import shown, written

_NAMES_SHOWN = 4


def differences(stored: Record, new: Record) -> Iterator[str]:
    """In what the flags describe. Edits to code are found by `runner.identity`."""
    yield from _flags(stored, new)
    yield from _functions(stored, new)


def same_plan(stored: Record, new: Record) -> bool:
    """Whether both name the same functions, optimizers and runs, whatever code these stand for."""
    runs = [{(f.info.name, f.info.dim): f.runs for f in record.functions} for record in (stored, new)]
    return (
        runs[0] == runs[1] and len(stored.optimizers) == len(new.optimizers) and not any(_flags(stored, new))
    )


def same_runs(first: Record, second: Record) -> bool:
    """Whether both come to the same runs beyond doubt, with nothing upgraded in between."""

    def basis(record: Record) -> object:
        functions = {
            (f.info.name, f.info.dim): (f.marks, f.probes, f.tier, f.traced) for f in record.functions
        }
        return functions, record.optimizer_marks, record.versions, record.defaults_in_seed

    return not any(differences(first, second)) and basis(first) == basis(second)


def upgrades(old: Mapping[str, str], new: Mapping[str, str]) -> dict[str, str]:
    """For each of benchbox, Python and the libraries that differs: how."""
    found = {
        name: f"{name} {old[name]} then and {new[name]} now"
        for name in old
        if new.get(name, old[name]) != old[name]
    }
    found.pop(SOURCE, None)
    if old.get(SOURCE) != new.get(SOURCE):
        found = {"benchbox": "another build of benchbox"} | found
    return found


def listing(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(names[:_NAMES_SHOWN]) + more


def _flags(stored: Record, new: Record) -> Iterator[str]:
    for key in (name for name, flag in FLAGS.items() if flag.identity):
        yield from _unequal(f"--{key.replace('_', '-')}", getattr(stored, key), getattr(new, key))
    if stored.iterations and new.iterations and stored.iterations != new.iterations:
        yield _contrast("--start, --stop and --step", *(_counts(r.iterations) for r in (stored, new)))
    labels = {optimizer.label for optimizer in new.optimizers}
    if dropped := [entry.label for entry in stored.optimizers if entry.label not in labels]:
        yield f"--optimizer: the stored study also has {listing(dropped)}. Name them too, to add one."


def _functions(stored: Record, new: Record) -> Iterator[str]:
    old, now = ({(f.info.name, f.info.dim): f for f in record.functions} for record in (stored, new))
    if old.keys() != now.keys():
        yield _other_functions([old[key].info for key in old], [now[key].info for key in now])
    for key in sorted(old.keys() & now.keys()):
        if stored.runmode == new.runmode:
            yield from _runs(old[key].runs, now[key].runs, new.runmode)
        is_moved = stored.shift != new.shift or (new.shift and stored.seed != new.seed)
        yield from _function(old[key], now[key], is_moved)
        if old[key].marks is not None and stored.runmode == new.runmode == "standard":
            yield from _unequal(f"--guess of {key[0]}", old[key].guess, now[key].guess)
        if stored.stop_on_success and new.stop_on_success:
            given = _target_tolerance(stored, old[key]), _target_tolerance(new, now[key])
            yield from _unequal("--tolerance, at which --stop-on-success ends a run", *given, "the default")


def _target_tolerance(record: Record, function: FunctionRecord) -> float | None:
    return function.info.tolerance if record.tolerance is None else record.tolerance


def _other_functions(old: list[ProblemInfo], new: list[ProblemInfo]) -> str:
    """Fixing a parameter changes the dimension, and other instances change the name."""
    for was in old:
        for now in (now for now in new if now.name.partition(":")[0] == was.name.partition(":")[0]):
            if now.name == was.name and now.fixed != was.fixed:
                return _contrast(f"The fixed parameters of {was.name}", _fixed(was), _fixed(now))
            if was.instances and was.name not in {info.name for info in new}:
                return _contrast("The instances in --func", was.name, now.name)
    titles = (listing([f"{info.name} in dimension {info.dim}" for info in infos]) for infos in (old, new))
    return _contrast("--func and --dim", *titles)


def _runs(old: int, new: int, mode: str) -> Iterator[str]:
    if new < old:
        yield _contrast("--runs", f"{old:,}", f"{new:,}") + " It can only be raised."
    elif new > old and mode == "grid":
        yield _contrast("--runs", f"{old:,}", f"{new:,}") + " A finer grid has other starts."


def _function(stored: FunctionRecord, new: FunctionRecord, is_moved: bool) -> Iterator[str]:
    old, now, name = stored.info, new.info, stored.info.name
    if old.fixed != now.fixed:
        yield _contrast(f"The fixed parameters of {name}", _fixed(old), _fixed(now))
    elif old.bounds != now.bounds:
        yield _contrast(f"--bounds of {name}", bounds_text(old.ranges), bounds_text(now.ranges))
    elif old.log_axes != now.log_axes:
        axes = (listing([info.parameters[axis] for axis in info.log_axes]) or "none" for info in (old, now))
        yield _contrast(f"The logarithmic axes of {name}", *axes)
    yield from _unequal(f"--residuals of {name}", old.residuals, now.residuals)
    if old.minimizers != now.minimizers and not is_moved:
        yield from _unequal(f"--optimum of {name}", old.minimizers or None, now.minimizers or None)
    elif now.minimum is not None or not now.minimizers:  # Else it is the value there, which is not yet known.
        yield from _unequal(f"--minimum of {name}", old.minimum, now.minimum)


def _unequal(what: str, stored: object, new: object, none: str = "none") -> Iterator[str]:
    if stored != new:
        texts = (none if v is None else shown(v) if type(v) is tuple else written(v) for v in (stored, new))
        yield _contrast(what, *texts)


def _contrast(what: str, stored: str, new: str) -> str:
    return f"{what}: stored {stored}, now {new}."


def _fixed(info: ProblemInfo) -> str:
    return listing([f"{name}={written(value)}" for _, name, value in info.fixed]) or "none"


def _counts(counts: Sequence[int]) -> str:
    return f"{len(counts):,} counts from {counts[0]:,} to {counts[-1]:,}"
