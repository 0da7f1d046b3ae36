"""The folder of a study without `--out`. It is found by its record, since no hash survives every upgrade."""

import itertools
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from benchbox.store.latest import RESULTS
from benchbox.store.record import FILE_NAME, Record, read_record
from benchbox.study.flags import FLAGS
from benchbox.study.loading import split_path
from benchbox.support.errors import BenchboxError
from benchbox.support.files import digest


def named_alike(typed: Sequence[object], record: Record) -> Iterator[tuple[Path, Record]]:
    """The studies whose folders these `--func` flags could have named in any order, the latest first."""
    names = [*(spec for spec in typed if isinstance(spec, str)), *(f.info.name for f in record.functions)]
    titles = "|".join(set(map(_plain, names)))
    pattern = re.compile(rf"({titles})(-etc)?-{record.runmode}-[0-9a-f]{{8}}")
    files = [file for file in RESULTS.glob(f"*/{FILE_NAME}") if pattern.fullmatch(file.parent.name)]
    for file in sorted(files, key=lambda file: -file.stat().st_mtime_ns):
        with suppress(BenchboxError):  # Whatever study it held, it is left alone.
            yield file.parent, read_record(file.parent)


def new_folder(typed: Sequence[object], record: Record, taken: Sequence[Path]) -> Path:
    """Two processes that begin the same study choose the same one. Those `taken` hold other studies."""
    [first, *others] = typed
    title = first if isinstance(first, str) and not split_path(first) else record.functions[0].info.name
    stem = f"{_plain(title)}{'-etc' if others else ''}-{record.runmode}"
    functions = sorted(repr((f.info, f.runs, f.guess, f.marks, f.tier, f.probes)) for f in record.functions)
    optimizers = sorted((optimizer.label, optimizer.fingerprint) for optimizer in record.optimizers)
    flags = [getattr(record, name) for name, flag in FLAGS.items() if flag.identity]
    key = repr((functions, optimizers, flags, record.iterations, record.stop_on_success and record.tolerance))
    paths = (RESULTS / f"{stem}-{digest(key, str(number))[:8]}" for number in itertools.count())
    return next(path for path in paths if path not in taken)


def _plain(title: str) -> str:
    return re.sub(r"[^a-z0-9_]+", "-", title.lower()).strip("-")[:40] or "function"
