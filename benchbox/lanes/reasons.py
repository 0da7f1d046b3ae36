"""numba's pages of complaint, cut to the line that a user can act on."""

import os
import re

_MOST_CHARACTERS = 200


def reason(error: Exception) -> str:
    if os.environ.get("BENCHBOX_DEBUG"):
        raise error
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    places = re.findall(r'File "([^"]+)", line (\d+):', text)
    theirs = [(file, line) for file, line in places if not re.search(r"/(numba|benchbox)/", file)]
    place = f" ({os.path.basename(theirs[0][0])}, line {theirs[0][1]})" if theirs else ""
    return _cause(text, error)[:_MOST_CHARACTERS] + place


def _cause(text: str, error: Exception) -> str:
    if "bool(lanes(" in text or re.search(r"not_\(lanes\(", text):
        return "it branches on a value"
    if calls := re.findall(r">>> (\w+)\((.*)\)", text):
        name, arguments = calls[0]
        if "rows(" in arguments or ("lanes(" in arguments and "array(" in arguments):
            return f"it applies '{name}' to a whole array"
        return f"numba has no '{name}' for these arguments"
    if names := re.findall(r"Untyped global name '(\w+)'", text):
        return f"numba cannot compile '{names[0]}'"
    if attributes := re.findall(r"(?:Unknown attribute|Use of unsupported NumPy function) '([\w.]+)'", text):
        return f"numba does not know '{attributes[0]}' there"
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")]
    return lines[0] if lines else type(error).__name__
