"""The statements of a Python script. It is parsed with `ast`, and never compiled or run."""

import ast
import re
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from encobs.readers.common.numerals import plain_characters
from encobs.readers.common.variables import Unreadable
from encobs.readers.models.scripts import algebra
from encobs.readers.models.scripts.properties import is_model
from encobs.readers.models.scripts.python_effects import Effects, nodes_of, path_of
from encobs.readers.models.scripts.python_expressions import Evaluator, symbol_of
from encobs.readers.models.scripts.python_functions import operate, unpacked
from encobs.readers.models.scripts.terms import Unworkable, spend
from encobs.readers.models.scripts.workspace import IN_A_BLOCK, Workspace, known

_LOOKS_LIKE = re.compile(
    r"^\s*(?:import|from|def) |\b(?:np|numpy|control)\.|\[\[|\*\*", re.MULTILINE
)
# A notebook's magics, and Python 2's print.
_NOT_PYTHON = re.compile(r"^([ \t]*)(?:[%!][a-zA-Z%]|print +[^ (=]).*", re.MULTILINE)
_Function = ast.FunctionDef


def parse_python(text: str, is_named_so: bool) -> ast.Module | SyntaxError | None:
    """None for what does not look like Python."""
    if not (is_named_so or _LOOKS_LIKE.search(text)):
        return None
    code = re.sub(r"(?m)^(?:>>>|\.\.\.) ", "", plain_characters(text).replace("\xa0", " "))
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(_NOT_PYTHON.sub(r"\1pass", textwrap.dedent(code)))
    except SyntaxError as error:
        return error
    except (ValueError, RecursionError, MemoryError):
        return None


def read_python(tree: ast.Module, text: str, workspace: Workspace) -> None:
    """A function that makes a model is read too."""
    lines = text.split("\n")
    outer = _Reader(workspace, lines)
    outer.follow(tree.body)
    if "A" in workspace and not isinstance(workspace.values["A"], Unreadable):
        return
    for function in (node for node in ast.walk(tree) if isinstance(node, _Function)):
        if (local := outer.locals_of(function, tree)) is not None:
            workspace.functions[function.name] = local


class _Reader:
    def __init__(self, workspace: Workspace, lines: Sequence[str]) -> None:
        self._workspace, self._lines = workspace, lines
        self._evaluator = Evaluator(workspace)
        self._effects = Effects(workspace, self._evaluator.imports)

    def follow(self, body: Sequence[ast.stmt]) -> None:
        for node in body:
            if isinstance(node, ast.Return):
                return
            if isinstance(node, ast.With) or _is_main_guard(node):
                self.follow(getattr(node, "body", ()))
                continue
            source = self._lines[min(node.lineno, len(self._lines)) - 1][:200]
            with self._workspace.statement(node.lineno, source, self._effects.targets(node)):
                self._statement(node)

    def locals_of(self, function: _Function, tree: ast.Module) -> Workspace | None:
        """None if it sets no A. Its arguments come from its defaults, or from one plain call."""
        nodes = (node for part in function.body for node in nodes_of(part))
        named = (node for node in nodes if isinstance(node, ast.Name | ast.Attribute))
        if not any(isinstance(n.ctx, ast.Store) and path_of(n)[-1:] == ["A"] for n in named):
            return None
        local = Workspace()
        local.values = {k: v for k, v in self._workspace.values.items() if k not in "ABCD"}
        local.lines = {name: [0] for name in local.values}
        reader = _Reader(local, self._lines)
        reader._evaluator.imports |= self._evaluator.imports
        reader._effects.defined = self._effects.defined
        spend(len(self._lines) * 10)
        calls = [
            node
            for node in ast.walk(tree)
            if isinstance(node, ast.Call) and path_of(node.func)[-1:] == [function.name]
        ]
        names = [argument.arg for argument in function.args.args]
        given = dict(zip(reversed(names), reversed(function.args.defaults), strict=False))
        line, passed = function.lineno, {}
        for call in calls:
            if call.args or call.keywords:
                line = call.lineno
                passed = dict(zip(names, call.args, strict=False)) | {
                    k.arg or "": k.value for k in call.keywords
                }
        is_plain = not passed or (
            len(calls) == 1
            and "" not in passed
            and not any(isinstance(n, ast.Name) for part in passed.values() for n in ast.walk(part))
        )
        for name in names:
            with local.statement(line, self._lines[line - 1], [[name]]):
                if name != "self" and not (is_plain and name in given | passed):
                    raise Unworkable(f"the argument {name} is not followed")
                local.assign(
                    [name],
                    {} if name == "self" else reader._evaluator.value((given | passed)[name]),
                )
        reader.follow(function.body)
        return local

    def _statement(self, node: ast.stmt) -> None:
        value = self._evaluator.value
        match node:
            case ast.Import() | ast.ImportFrom():
                module = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for name in node.names:
                    self._evaluator.imports[name.asname or name.name] = module + name.name
            case ast.Assign():
                result = value(node.value)
                for target in node.targets:
                    self._assign(target, result)
            case ast.AnnAssign(value=ast.expr() as right):
                self._assign(node.target, value(right))
            case ast.AugAssign():
                old = value(node.target)
                new = operate(symbol_of(node.op), old, value(node.value))
                if isinstance(old, np.ndarray | list):
                    old[:], new = new, old
                self._assign(node.target, new)
            case ast.Expr(value=ast.Call(func=ast.Name(id="exec"))):
                self._workspace.loads.append(node.lineno)
            case ast.ClassDef(bases=[]) if all(map(_is_field, node.body)):
                self._workspace.store([node.name], {})
                for field in node.body:
                    if isinstance(field, ast.Assign | ast.AnnAssign):
                        target = field.targets[0] if isinstance(field, ast.Assign) else field.target
                        self._workspace.assign([node.name, *path_of(target)], value(field.value))
            case ast.FunctionDef():
                self._effects.defined[node.name] = node
                raise Unworkable("the script's own functions are not followed")
            case _:
                raise Unworkable(IN_A_BLOCK if hasattr(node, "body") else "it is not worked out")

    def _assign(self, target: ast.expr, value: Any) -> None:
        if isinstance(target, ast.Tuple | ast.List):
            for part, item in zip(target.elts, unpacked(value), strict=True):
                self._assign(part, item)
        elif isinstance(target, ast.Subscript):
            owner, index = self._evaluator.value(target.value), self._evaluator.index(target.slice)
            if isinstance(owner, np.ndarray):
                entries = algebra.array(value)
                algebra.require_small(*np.shape(owner[index]))
                is_column = entries.ndim == 2 and np.ndim(owner[index]) == 1
                value = (
                    entries.item()
                    if entries.size == 1
                    else entries.ravel()
                    if is_column
                    else entries
                )
            known(owner)[index] = value
        elif isinstance(target, ast.Starred) or getattr(target, "attr", "") == "shape":
            raise Unworkable("it is not worked out")
        else:
            path = path_of(target)
            is_property = len(path) > 1 and is_model(self._workspace.values.get(path[0]))
            for name, *_ in self._effects.aliases(path) if is_property else [path]:
                self._workspace.assign([name, *path[1:]], value)


def _is_field(node: ast.stmt) -> bool:
    """Of a class that only holds numbers."""
    match node:
        case ast.Assign(targets=[ast.Name()]) | ast.AnnAssign() | ast.Expr(value=ast.Constant()):
            return True
    return False


def _is_main_guard(node: ast.stmt) -> bool:
    match node:
        case ast.If(test=ast.Compare(left=ast.Name(id="__name__"), ops=[ast.Eq()])):
            return True
    return False
