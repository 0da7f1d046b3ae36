"""A hash of code's syntax tree. Unlike bytecode, it is the same under every version of Python."""

import ast
import hashlib
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType

# Of the function itself. Its defaults and decorators are hashed as the objects that they came to.
_EVALUATED = ("name", "decorator_list", "returns", "defaults", "kw_defaults")
_NO_MEANING = ("ctx", "kind", "type_comment", "type_ignores")
_FUTURE_ANNOTATIONS = 0x1000000  # `__future__.annotations.compiler_flag`


def code_digest(code: CodeType) -> str:
    """Empty if there is no source, or if the source is no longer what this code was compiled from."""
    tree = _parsed("".join(linecache.getlines(code.co_filename)))
    if tree is None:
        return ""
    line, flags = code.co_firstlineno, code.co_flags & _FUTURE_ANNOTATIONS
    around = [node for node in tree.body if _first_line(node) <= line <= (node.end_lineno or 0)]
    # A notebook compiles each statement alone, which gives other bytecode.
    for unit in (tree, ast.Module(around, [])):
        alike = [c for c in _compiled(unit, flags) if (c.co_name, c.co_firstlineno) == (code.co_name, line)]
        if code in alike:
            nodes = [node for top in around for node in ast.walk(top) if _defines(node, code.co_name, line)]
            heads = {*nodes, *(vars(node)["args"] for node in nodes)}
            return _digest([alike.index(code), *nodes], heads)  # One line can hold several lambdas.
    return ""


def source_digest(source: bytes) -> str:
    tree = _parsed(source)
    return _digest([tree or source], set())


@lru_cache(maxsize=32)
def _parsed(source: str | bytes) -> ast.Module | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source)
    except (SyntaxError, ValueError, RecursionError):
        return None


@lru_cache(maxsize=32)
def _compiled(tree: ast.Module, flags: int) -> list[CodeType]:
    try:
        with warnings.catch_warnings(action="ignore"):
            flags |= ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
            return list(_nested(compile(tree, "", "exec", flags, dont_inherit=True)))
    except (SyntaxError, ValueError, RecursionError):
        return []


def _nested(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _nested(constant)


def _first_line(node: ast.stmt | ast.expr) -> int:
    return min(part.lineno for part in [node, *getattr(node, "decorator_list", ())])


def _defines(node: ast.AST, name: str, line: int) -> bool:
    return (
        isinstance(node, (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda))
        and getattr(node, "name", "<lambda>") == name
        and _first_line(node) == line
    )


def _digest(waiting: list[object], heads: set[ast.AST]) -> str:
    """Without recursion, since a generated formula can be thousands of terms deep."""
    hasher = hashlib.sha256()
    while waiting:
        item = waiting.pop()
        word: object = hex(item) if type(item) is int else item
        if isinstance(item, ast.JoinedStr):  # Some versions of Python put empty pieces into an f-string.
            word = "f-string"
            waiting.append([part for part in item.values if getattr(part, "value", None) != ""])
        elif isinstance(item, ast.AST):
            left_out = _NO_MEANING + (_EVALUATED if item in heads else ())
            # A newer Python adds fields, which are empty in code that an older one accepts.
            fields = {k: v for k, v in ast.iter_fields(item) if k not in left_out and v not in (None, [])}
            word = type(item).__name__, *fields
            waiting += fields.values()
        elif isinstance(item, list):
            kept = [part for part in item if not _is_docstring(part)]
            word = len(kept)
            waiting += kept
        hasher.update(ascii((word,)).encode())
    return hasher.hexdigest()


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
