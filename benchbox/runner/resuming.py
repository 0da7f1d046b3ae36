"""Whether a study may go on in a stored one, and what it takes over from that."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from benchbox.problems.modes import VOLUME
from benchbox.runner.chunks import Piece
from benchbox.runner.identity import Edits, other_values
from benchbox.runner.preparation import Prepared
from benchbox.runner.provenance import tier_of
from benchbox.store.changes import listing, upgrades
from benchbox.store.record import FunctionRecord, Record
from benchbox.study.flags import Flags
from benchbox.study.study import Study
from benchbox.support.errors import BenchboxError
from benchbox.support.progress import Say
from benchbox.support.values import written

if TYPE_CHECKING:
    from benchbox.runner.verification import Mismatch

_CAUSES_SHOWN = 10
_REDO = "Choose another --out, or add --redo to make its runs again."


class OtherStudy(BenchboxError):
    """The folder holds a study that is not this one."""


def refuse_any(path: Path, causes: Iterable[str], can_redo: bool = False) -> None:
    if found := list(dict.fromkeys(causes))[:_CAUSES_SHOWN]:
        lines = "".join(f"\n  - {cause}" for cause in found)
        raise OtherStudy(
            f"{path} holds a different study. {_REDO if can_redo else 'Choose another --out.'}{lines}"
        )


def continued(study: Study, flags: Flags, stored: Record | None) -> tuple[Study, Flags, list[str]]:
    """The study and its flags as they go on in `stored`, and the first tier to try for each problem."""
    tiers: dict[tuple[str, int], str] = {}
    if stored:
        is_dropped = flags.criterion == VOLUME and not stored.stop_on_success
        tolerance = stored.tolerance if flags.tolerance is None and not is_dropped else flags.tolerance
        flags = replace(flags, criterion=flags.criterion or stored.criterion, tolerance=tolerance)
        study = replace(study, tolerance=tolerance)
    if stored and not flags.redo:
        study = replace(study, defaults_in_seed=stored.defaults_in_seed)
        tiers = {(entry.info.name, entry.info.dim): tier_of(entry) for entry in stored.functions}
    fastest = [tiers.get((p.info.name, p.info.dim), flags.tier or "lanes") for p in study.problems]
    problems = (
        problem.on_python_tier(study.seed) if tier == "python" else problem
        for problem, tier in zip(study.problems, fastest, strict=True)
    )
    return replace(study, problems=tuple(problems)), flags, fastest


def as_stored(path: Path, stored: Record, new: Record, prepared: Prepared) -> Prepared:
    """With what was found out about the functions when the study began, if that still holds."""
    pairs = [(stored.function(entry.info.name, entry.info.dim), entry) for entry in new.functions]
    causes = list(other_values(stored, new)) or [cause for pair in pairs for cause in _changes(*pair)]
    refuse_any(path, causes, can_redo=True)
    assessments = [
        found._replace(minimum=was.info.minimum, probes=was.probes, reason=was.tier_reason)
        for (was, _), found in zip(pairs, prepared.assessments, strict=True)
    ]
    return prepared._replace(assessments=assessments)


def _changes(was: FunctionRecord, now: FunctionRecord) -> Iterator[str]:
    name, minima = was.info.name, (was.info.minimum or 0.0, now.info.minimum or 0.0)
    if tier_of(was) != tier_of(now):
        yield f"The tier of {name}: stored {tier_of(was)}, now {tier_of(now)} ({now.tier_reason})."
    size = max([0.0, *filter(math.isfinite, map(abs, was.probe_values))])
    if was.probes and not math.isclose(*minima, abs_tol=1e-12 * size):
        then, found = map(written, minima)
        yield f"--minimum of {name}: stored {then}, now {found}, its value at the optimum."


def with_history(new: Record, stored: Record) -> Record:
    earlier = stored.earlier_versions + (stored.versions,) * (stored.versions != new.versions)
    return replace(new, earlier_versions=earlier)


def verify(path: Path, stored: Record, new: Record, prepared: Prepared, found: Edits, say: Say) -> None:
    """Refuse unless the stored runs are what this benchbox, Python and libraries make."""
    upgraded = list(upgrades(stored.versions, new.versions).values())
    if not upgraded and not found.undecided:
        return
    from benchbox.runner.verification import first_mismatch, sample, stored_pieces
    from benchbox.store.folder import Folder

    folder, change = Folder(path), f" ({listing(upgraded)})" if upgraded else ""
    pieces = stored_pieces(new, folder)
    doubted = [piece for piece in pieces if found.concerns(new, piece.problem, piece.config)]
    noisy = {place for place, entry in enumerate(new.functions) if not entry.probes}
    unchecked = [new.functions[place].info.name for place in sorted(noisy)]
    if any(piece.problem in noisy for piece in doubted):
        refuse_any(path, [_cannot_tell(found, f"{listing(unchecked)} is noisy, so no replay can")], True)
    chosen = sample(new, folder, [piece for piece in pieces if piece.problem not in noisy])
    while (mismatch := first_mismatch(prepared, new, folder, chosen)) is not None:
        piece = mismatch.piece
        if mismatch.repeats or found.concerns(new, piece.problem, piece.config):
            raise _refusal(path, mismatch, found, (stored, new), change)
        name = new.optimizers[piece.config].name
        unchecked.append(f"{name} on {mismatch.cell.function}")
        chosen = [p for p in chosen if (p.problem, new.optimizers[p.config].name) != (piece.problem, name)]
    if not set(doubted) <= set(chosen):
        count = _count(doubted)
        say(_cannot_tell(found, f"So its {count} are replayed, this once"))
        if mismatch := first_mismatch(prepared, new, folder, doubted):
            raise _refusal(path, mismatch, found, (stored, new), change)
    chosen = [*doubted, *(p for p in chosen if not found.concerns(new, p.problem, p.config))]
    if chosen:
        say(f"{path} was made with other versions{change}. A replay of {_count(chosen)} gave the same bits.")
    if unchecked:
        say(f"The runs of {listing(unchecked)} differ each time, so no replay can check them{change}.")


def _refusal(
    path: Path, mismatch: "Mismatch", found: Edits, records: Sequence[Record], change: str
) -> BenchboxError:
    cell, piece, new = mismatch.cell, mismatch.piece, records[1]
    run = (
        f"Run {piece.runs.start:,} of {cell.optimizer} on {cell.function} in dimension {cell.dim} comes out "
        f"otherwise than stored, in {', '.join(mismatch.columns)}."
    )
    if not (suspects := found.concerns(new, piece.problem, piece.config)):
        then, now = ({o.label: o.options for o in record.optimizers}[cell.optimizer] for record in records)
        defaults = "".join(
            f"\n  - Its option {key} was {written(then[key])}, and is {written(now[key])} by default now."
            for key in then
            if now.get(key, then[key]) != then[key]
        )
        return BenchboxError(f"{path} cannot go on after an upgrade{change}. {_REDO}\n  - {run}{defaults}")
    cause = f"{' or '.join(suspects)} has changed, or else an upgrade has changed its runs{change}."
    if not mismatch.repeats:
        cause = _cannot_tell(found, "It differs each time, so no replay can")
    return OtherStudy(f"{path} holds a different study. {_REDO}\n  - {run}\n  - {cause}")


def _cannot_tell(found: Edits, consequence: str) -> str:
    names = listing(found.undecided)
    return f"After an upgrade, the record cannot tell whether {names} was edited. {consequence}."


def _count(pieces: Sequence[Piece]) -> str:
    runs = sum(len(piece.runs) for piece in pieces)
    return f"{runs:,} stored run{'s' * (runs != 1)}"
