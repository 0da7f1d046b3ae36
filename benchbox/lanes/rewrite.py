from typing import Any


def rewritten(function: Any, on_lanes: bool) -> Any:
    return None
