"""numba's pages of complaint, cut to the line that a user can act on."""

import os
import re

from numba.core.errors import NumbaError, UnsupportedBytecodeError

_MOST_CHARACTERS = 200
_WRAPPED = ("formula", "function")  # What the harness's own code calls a user's function.

# numba quotes the exceptions of its inner steps in the text of its own.
_OF_THE_ENVIRONMENT = re.compile(
    r"(Memory|Recursion|Import|ModuleNotFound|OS|Permission|FileNotFound)Error|maximum recursion|\[Errno"
)


class Refusal(Exception):
    """Ours, with the reason as its message."""


def blames_the_function(error: Exception) -> bool:
    """Whether any process would get this error, so that it may be cached."""
    is_a_refusal = isinstance(error, (Refusal, NumbaError, UnsupportedBytecodeError))
    return is_a_refusal and not _OF_THE_ENVIRONMENT.search(str(error))


def reason(error: Exception) -> str:
    if os.environ.get("BENCHBOX_DEBUG"):
        raise error
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    places = re.findall(r'File "([^"]+)", line (\d+):', text)
    theirs = [(file, line) for file, line in places if not re.search(r"/(numba|benchbox)/|^<string>", file)]
    place = f" ({os.path.basename(theirs[0][0])}, line {theirs[0][1]})" if theirs else ""
    return _cause(text, error)[:_MOST_CHARACTERS] + place


def _cause(text: str, error: Exception) -> str:
    if re.search(r"(bool|not_)\(lanes\(", text):
        return "it branches on a value"
    if calls := re.findall(r">>> (\w+)\((.*)\)", text):
        return _missing_call(*calls[0])
    if found := re.search(
        r"Untyped global name '(\w+)'(?:: Cannot determine .* <class '([\w.<>]+)'>)?", text
    ):
        name, kind = found[1], (found[2] or "").rpartition(".")[2]
        if name in _WRAPPED and kind:
            return f"it is not a function written in Python but of the type {kind}"
        return f"numba cannot compile '{name}'" + (f", of the type {kind}" if kind else "")
    if attributes := re.findall(r"(?:Unknown attribute|Use of unsupported NumPy function) '([\w.]+)'", text):
        return f"numba does not know '{attributes[0]}' there"
    if "IMPORT_NAME" in text:
        return "it has an import inside a function"
    if "*args in function call" in text:
        return "it spreads a sequence over a call's arguments"
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")]
    return lines[0] if lines else f"numba fails on it with {type(error).__name__}"


def _missing_call(name: str, arguments: str) -> str:
    if name == "unless_faulty":
        return "it does not always return a real number"
    if name == "getitem" and re.search(r", lanes\([^()]*\)$", arguments):
        return "it takes an index from a value"
    if name == "range" and "lanes(" in arguments:
        return "it takes a loop's length from a value"
    if name in ("setitem", "length_of_iterator") and re.search(r"(lanes|rows)\(", arguments):
        return "it writes to an array"
    if "generator(" in arguments:
        return f"numba has no '{name}' for a generator"
    if "rows(" in arguments or ("lanes(" in arguments and "array(" in arguments):
        return f"it applies '{name}' to a whole array"
    return f"numba has no '{name}' for these arguments"
