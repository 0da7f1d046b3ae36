"""Carries a study from its flags to its folder: try the functions, make the pending runs, summarize."""

from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from benchbox.harness.tiers import TIERS
from benchbox.runner.dispatch import targets
from benchbox.runner.identity import Edits, StudyCode, edits
from benchbox.runner.pool import LocalPool, Pool
from benchbox.runner.preparation import Prepared, prepared
from benchbox.runner.provenance import assessed, describe
from benchbox.runner.resuming import OtherStudy, as_stored, continued, refuse_any, verify, with_history
from benchbox.runner.steps import SILENCE
from benchbox.store.changes import differences, listing, same_plan
from benchbox.store.default_folder import named_alike, new_folder
from benchbox.store.disk_space import cell_size, check_disk_space, size_text
from benchbox.store.latest import RESULTS, remember
from benchbox.store.origin import note_origin
from benchbox.store.record import Record, stored_record
from benchbox.store.swap import STAGE
from benchbox.study.flags import Flags
from benchbox.study.process_state import current
from benchbox.study.study import Study
from benchbox.support.errors import BenchboxError
from benchbox.support.files import cache_warning
from benchbox.support.progress import Say, above_bars, if_slow

# pandas and pyarrow are imported late, while the workers are already busy.
if TYPE_CHECKING:
    import pandas as pd

    from benchbox.store.folder import Folder

_LONG_STUDY = 10**6  # Runs.


class Finished(NamedTuple):
    folder: "Folder"
    summary: "pd.DataFrame"


def run_study(study: Study, flags: Flags, say: Say, chatty: bool = False) -> Finished:
    """`say` is told what a user must know, and if `chatty` the size of even a short study."""
    if warning := cache_warning():
        say(warning)
    study = replace(study, process_state=current(study.process_state))
    with np.errstate(all="ignore"):  # The user's choice holds for their function, in the workers.
        with if_slow(SILENCE, partial(say, "Still hashing the code and data that the functions name.")):
            request = _Request(study, flags, StudyCode(study), above_bars(say), chatty)
        if flags.out:
            return request.run_in(flags.out, stored_record(flags.out))
        for path, stored in request.earlier_folders():
            with suppress(OtherStudy):
                return request.run_in(path, stored)
        return request.run_in(None, None)


@dataclass
class _Request:
    study: Study
    flags: Flags
    code: StudyCode
    say: Say
    chatty: bool
    taken: list[Path] = field(default_factory=list)  # Default folders that were there before.

    def earlier_folders(self) -> list[tuple[Path, Record]]:
        """Those in which the same command may have been run, the likeliest first."""
        found, draft = [], describe(self.study, self.flags, self.code)
        for path, stored in named_alike(self.flags.func or (), draft):
            self.taken.append(path)
            tiers = [TIERS.index(entry.tier) for entry in stored.functions]
            is_too_fast = min(tiers) < TIERS.index(self.flags.tier or TIERS[0])
            has_other_target = (
                stored.stop_on_success and self.flags.tolerance is None and stored.tolerance is not None
            )
            if same_plan(stored, draft) and not is_too_fast and not has_other_target:
                changes = edits(stored, self.code, draft.versions)
                if not changes.causes and not (changes.undecided and self.flags.redo):
                    found.append(((bool(changes.undecided), sum(tiers)), path, stored))
        return [(path, stored) for _, path, stored in sorted(found, key=lambda entry: entry[0])]

    def run_in(self, path: Path | None, stored: Record | None) -> Finished:
        """A refusal leaves the disk as it was. Without a `path`, the study gets a new folder."""
        study, flags, fastest = continued(self.study, self.flags, stored)
        draft, changes = describe(study, flags, self.code), Edits()
        if path and stored:
            changes = self._compare(path, stored, draft)
        self._check_disk_space(path or RESULTS, bool(stored) and flags.redo)
        with prepared(study, fastest, self._pool(study), self.say) as ready:
            from benchbox.store.writer import locked

            if path and stored and not flags.redo:
                ready = as_stored(path, stored, assessed(draft, study, ready.assessments), ready)
            record = assessed(draft, study, ready.assessments)
            targets(ready)  # It may refuse.
            path = path or new_folder(flags.func or (), record, self.taken)
            with locked(path):
                if (now := stored_record(path)) is not None and repr(now) != repr(stored):
                    raise BenchboxError(f"Another benchbox process has just written to {path}. Try again.")
                if stored and not flags.redo:
                    verify(path, stored, record, ready, changes, self.say)
                    record = with_history(record, stored)
                return self._carry_out(path, record, ready, is_redone=bool(stored) and flags.redo)

    def _compare(self, path: Path, stored: Record, draft: Record) -> Edits:
        if self.flags.redo:  # On its own tier, since the optima of BBOB depend on that in their last bits.
            draft = describe(*continued(self.study, replace(self.flags, redo=False), stored)[:2], self.code)
        refuse_any(path, differences(stored, draft))
        if self.flags.redo:
            return Edits()
        changes = edits(stored, self.code, draft.versions)
        refuse_any(path, changes.causes, can_redo=True)
        return changes

    def _carry_out(self, path: Path, record: Record, ready: Prepared, is_redone: bool) -> Finished:
        from benchbox.runner.execution import complete
        from benchbox.store.writer import Writer, replacing

        needed_next = "benchbox.report.maps" if self.flags.plots else "benchbox.runner.finishing"
        remember(path)
        note_origin(path, record)
        opened = (
            replacing(path, record, self.say) if is_redone else nullcontext(Writer(path, record, self.say))
        )
        with opened as writer:
            for line in self._introduction(path, writer.folder, is_redone):
                self.say(line)
            ready = complete(ready, writer, self.say, needed_next)
        from benchbox.runner.finishing import finish

        return Finished(*finish(ready, path, self.say))

    def _introduction(self, path: Path, folder: "Folder", is_redone: bool) -> Iterator[str]:
        record = folder.record
        total, stored = (sum(map(count, record.cells())) for count in (folder.planned, folder.stored))
        if self.chatty or total - stored >= _LONG_STUDY:
            resumed = f" {stored:,} are already {'made again' if is_redone else 'stored'}." if stored else ""
            size = size_text(self._size())
            yield f"{total:,} run{'s' * (total > 1)}, about {size} on disk, in {path}.{resumed}"
        cap = TIERS.index(self.flags.tier or TIERS[0])
        if faster := [f"{f.info.name} ({f.tier})" for f in record.functions if TIERS.index(f.tier) < cap]:
            yield f"Despite --tier, the study goes on in its own: {listing(faster)}. --redo changes that."
        if not is_redone and (path / STAGE).exists():
            yield f"{path / STAGE} holds new runs of an interrupted command, which resumes them."
        if stored < total and (path / "report.html").exists():
            yield "report.html and its figures will lack the new runs, until `benchbox report` renews them."
        if is_redone and (path / "traces").exists():
            yield f"{path / 'traces'} shows the runs that are being replaced."

    def _pool(self, study: Study) -> Pool:
        if self.flags.scheduler:
            from benchbox.runner.cluster import Cluster

            with if_slow(SILENCE, partial(self.say, "Still waiting for the cluster's workers to answer.")):
                return Cluster(study, self.code, self.flags.scheduler, self.say)
        with if_slow(SILENCE, partial(self.say, "Still pickling the functions and their data.")):
            return LocalPool(study, self.flags.workers)

    def _size(self) -> int:
        study = self.study
        sizes = (cell_size(study.run_count(p), p.info.dim, study.history) for p in study.problems)
        return len(study.configs) * len(study.counts) * sum(sizes)

    def _check_disk_space(self, place: Path, is_redone: bool) -> None:
        check_disk_space(place, self._size(), (place / STAGE if is_redone else place).glob("runs/*.parquet"))
