"""Puts the keywords of a call into its docstring, for `help` and for notebooks."""

from __future__ import annotations

import ast
import inspect
import textwrap
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

from lacuna import _options

Call = TypeVar("Call", bound=Callable[..., Any])


@cache
def _keywords() -> dict[str, dict[str, tuple[str, str]]]:
    """By class and keyword, the type and the meaning. Python keeps neither as text at run time."""
    try:
        module = ast.parse(inspect.getsource(_options))
    except OSError:  # A frozen program has no source, and needs no help.
        return {}
    classes: dict[str, dict[str, tuple[str, str]]] = {}
    for node in module.body:
        if isinstance(node, ast.ClassDef):
            classes[node.name] = classes.get(ast.unparse(node.bases[0]), {}) | {
                ast.unparse(key.target): (ast.unparse(key.annotation), ast.literal_eval(text.value))
                for key, text in pairwise(node.body)
                if isinstance(key, ast.AnnAssign) and isinstance(text, ast.Expr)
            }
    return classes


def lists_keywords(options: type) -> Callable[[Call], Call]:
    def describe(call: Call) -> Call:
        lines = [inspect.getdoc(call) or "", "", "Other Parameters", "----------------"]
        for name, (kind, meaning) in _keywords().get(options.__name__, {}).items():
            words = " ".join(meaning.split())
            lines += [f"{name} : {kind}", textwrap.indent(textwrap.fill(words, 88), "    ")]
        call.__doc__ = "\n".join(lines)
        return call

    return describe
