"""What a Python statement that is not worked out may have changed, under any of its names."""

import ast
import re
import sys
from collections.abc import Iterator

import numpy as np

from encobs.readers.models.scripts.properties import is_model
from encobs.readers.models.scripts.systems import Transfer
from encobs.readers.models.scripts.terms import spend
from encobs.readers.models.scripts.workspace import Path, Workspace

_IN_PLACE = re.compile(
    "fill|fill_diagonal|put|putmask|place|copyto|itemset|resize|sort|shuffle"
    "|append|extend|insert|pop|remove|reverse|clear|update|__setitem__|__i[a-z]{2,8}__"
)
_ONLY_LOOK = ("numpy", "scipy", "control", "sympy", "pandas")
_ONLY_DRAW = ("matplotlib", "pylab", "plotly", "seaborn", "IPython")
_GIVES_A_VIEW = re.compile(
    r"view|reshape|ravel|squeeze|transpose|swapaxes|diagonal|flip\w*|as\w*(?:array|matrix)|mat"
    r"|atleast_\dd|\w?split|nditer|enumerate|zip|reversed|list|tuple|iter|values|items|get"
)
_Function = ast.FunctionDef


def path_of(node: ast.expr) -> Path:
    """Of `p.A[0]`, it is p and A."""
    if isinstance(node, ast.Attribute) and not isinstance(node.value, ast.Subscript):
        return [*root, node.attr] if (root := path_of(node.value)) else []
    if isinstance(node, ast.Subscript | ast.Starred | ast.Attribute):
        return path_of(node.value)
    return [node.id] if isinstance(node, ast.Name) else []


def nodes_of(node: ast.AST) -> Iterator[ast.AST]:
    """Without the bodies of the functions and comprehensions within it."""
    pending = [node]
    while pending:
        spend(1)
        yield (node := pending.pop())
        if isinstance(node, ast.comprehension):
            pending.append(node.iter)
        elif not isinstance(node, _Function | ast.ClassDef | ast.Lambda):
            pending += ast.iter_child_nodes(node)


def _changed_in_place(node: ast.AST) -> list[ast.expr]:
    match node:
        case ast.Subscript(ctx=ast.Store() | ast.Del()):
            return [node.value]
        case ast.Attribute(ctx=ast.Store(), attr="shape"):
            return [node.value]
        case ast.AugAssign():
            return [node.target]
        case ast.Call(func=ast.Attribute(attr=name, value=owner)) if _IN_PLACE.fullmatch(name):
            return (
                node.args[:1]
                if path_of(owner) in (["np"], ["numpy"], ["np", "random"])
                else [owner]
            )
        case ast.Call():
            function = vars(np).get("".join(path_of(node.func)[-1:]))
            outputs = node.args[function.nin :] if isinstance(function, np.ufunc) else []
            return outputs + [keyword.value for keyword in node.keywords if keyword.arg == "out"]
    return []


def _viewed(node: ast.expr) -> list[str]:
    """The names that its value may share entries with."""
    match node:
        case ast.Name():
            return [node.id]
        case ast.Subscript() | ast.Attribute() | ast.Starred():
            return _viewed(node.value)
        case ast.List() | ast.Tuple():
            return [name for part in node.elts for name in _viewed(part)]
        case ast.IfExp():
            return _viewed(node.body) + _viewed(node.orelse)
        case ast.Call(func=ast.Attribute(attr=called) | ast.Name(id=called)):
            parts = [node.func, *node.args] if _GIVES_A_VIEW.fullmatch(called) else []
            return [name for part in parts for name in _viewed(part)]
    return []


def _arrays_in(value: object, depth: int = 0) -> Iterator[np.ndarray]:
    spend(1)
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, list | dict) and depth < 2:
        for part in value.values() if isinstance(value, dict) else value:
            if not isinstance(part, float):
                yield from _arrays_in(part, depth + 1)


class Effects:
    def __init__(self, workspace: Workspace, imports: dict[str, str]) -> None:
        self._workspace, self._imports = workspace, imports
        self.defined: dict[str, _Function] = {}
        self._views: dict[str, list[str]] = {}  # for each name that is not known, what it may show

    def _note_views(self, statement: ast.stmt) -> None:
        for node in nodes_of(statement):
            if isinstance(node, ast.For | ast.Assign):
                shown = _viewed(node.iter if isinstance(node, ast.For) else node.value)
                for target in [node.target] if isinstance(node, ast.For) else node.targets:
                    if isinstance(target, ast.Name | ast.Tuple | ast.List):
                        for name in _viewed(target):
                            self._views.setdefault(name, []).extend(shown)

    def _behind(self, changed: ast.expr) -> list[Path]:
        names = _viewed(changed)
        for name in names:  # it grows
            spend(len(names))
            names += [shown for shown in self._views.get(name, ()) if shown not in names]
        own = path_of(changed)
        return [own, *([name] for name in names if name in self._workspace and [name] != own[:1])]

    def targets(self, statement: ast.stmt) -> Iterator[Path]:
        self._note_views(statement)
        for node in nodes_of(statement):
            changed = [path for part in _changed_in_place(node) for path in self._behind(part)]
            if isinstance(node, ast.Call) and (
                called := self.defined.get("".join(path_of(node.func)))
            ):
                changed += self._changed_by(called, node)
            elif isinstance(node, ast.Expr) and self._may_change_its_arguments(node.value):
                changed += self._mutable(node.value)
            for path in filter(None, changed):
                yield from self.aliases(path)
            if isinstance(node, _Function | ast.ClassDef):
                yield [node.name]
            elif isinstance(node, ast.Name | ast.Attribute) and not isinstance(node.ctx, ast.Load):
                yield from filter(None, [path_of(node)])

    def _may_change_its_arguments(self, call: ast.expr) -> bool:
        """A call whose result is dropped, of a function from the author's own modules."""
        root = (path_of(call.func)[:1] or [""])[0] if isinstance(call, ast.Call) else ""
        module = self._imports.get(root, "").partition(".")[0]
        is_own = module not in ("", *_ONLY_LOOK, *_ONLY_DRAW, *sys.stdlib_module_names)
        return root not in self.defined and (is_own or root == "setattr")

    def _mutable(self, call: ast.expr) -> list[Path]:
        assert isinstance(call, ast.Call)
        values = self._workspace.values
        given = [*call.args, *(keyword.value for keyword in call.keywords)]
        names = [node.id for node in given if isinstance(node, ast.Name)]
        return [
            [name, "attribute"] if is_model(values[name]) else [name]
            for name in names
            if isinstance(values.get(name), np.ndarray | list) or is_model(values.get(name))
        ]

    def _changed_by(self, function: _Function, call: ast.Call) -> list[Path]:
        nodes = [node for part in function.body for node in nodes_of(part)]
        shared = {name for node in nodes if isinstance(node, ast.Global) for name in node.names}
        own = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        names = [argument.arg for argument in function.args.args]
        passed = {k.arg: k.value for k in call.keywords} | dict(zip(names, call.args, strict=False))
        roots = {name for n in nodes for part in _changed_in_place(n) for name in path_of(part)[:1]}
        outer = shared | (roots - own - set(names))
        return [[name] for name in outer] + [path_of(passed[name]) for name in roots & set(passed)]

    def aliases(self, path: Path) -> list[Path]:
        values = self._workspace.values
        changed = values.get(path[0])
        arrays = [] if is_model(changed) else list(_arrays_in(changed))
        spend(len(values) * (1 + len(arrays)))

        def is_shared(other: object) -> bool:
            if isinstance(other, np.ndarray):
                return any(np.may_share_memory(array, other) for array in arrays)
            return isinstance(changed, list | dict | Transfer) and other is changed

        return [
            path,
            *([name] for name, other in values.items() if name != path[0] and is_shared(other)),
        ]
