"""The names of the start modes and of the criteria. `benchbox --help` imports this, and so no numpy."""

from benchbox.support.errors import unknown
from benchbox.support.values import shown

DEFAULT_RUNS = {"center": 1, "grid": 5_000, "random": 5_000, "iterate": 2_000, "standard": 1}
VOLUME, VALUE = "volume", "value"

_NUMBERED = {"0": "center", "1": "grid", "2": "random", "3": "iterate"}


def mode_named(name: object) -> str:
    text = name.strip().lower() if isinstance(name, str) else shown(name)
    mode = _NUMBERED.get(text, text)
    if mode not in DEFAULT_RUNS:
        raise unknown("start mode", text, DEFAULT_RUNS, "The first four are also 0 to 3.")
    return mode
