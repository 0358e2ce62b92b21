"""Python's expressions, worked out from their syntax tree."""

import ast
import math
from typing import Any

import numpy as np

from encobs.common.errors import excerpt
from encobs.readers.models.scripts import algebra, python_functions
from encobs.readers.models.scripts.python_functions import Matrix, like, operate
from encobs.readers.models.scripts.systems import System, Transfer
from encobs.readers.models.scripts.terms import Unworkable, spend
from encobs.readers.models.scripts.workspace import Workspace, field_key, known

_SYMBOLS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^", ast.MatMult: "@"}
_OF_MODULES = {"pi": math.pi, "e": math.e, "newaxis": None, "s": "the Laplace variable"}
_LIBRARIES = ("numpy", "scipy", "control", "math", "copy", "types", "pylab")
_USUAL_NAMES = ("np", "sp", "ct", "ctrl", "signal", "linalg", "la", *_LIBRARIES)
_GIVE_ARRAYS = ("array", "asarray", "diag", "squeeze")  # even of a `Matrix`
_COST_OF_NODE = 4


def symbol_of(operator: ast.operator) -> str:
    if type(operator) not in _SYMBOLS:
        raise Unworkable("its operator is not one that is worked out")
    return _SYMBOLS[type(operator)]


class Evaluator:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._functions = workspace, python_functions.functions(workspace)
        # Each imported name's full path. A pasted excerpt often lacks its imports.
        self.imports = {name: f"numpy.{name}" for name in _USUAL_NAMES}

    def value(self, node: ast.expr | None) -> Any:
        spend(_COST_OF_NODE)
        match node:
            case None:
                return None
            case ast.Constant(value=bool() | str() | None):
                return node.value
            case ast.Constant(value=int(number) | float(number)):
                return float(number)
            case ast.List(elts=items) | ast.Tuple(elts=items):
                return [self.value(item) for item in items]
            case ast.Dict(keys=keys, values=values):
                return {
                    str(self.value(k)): self.value(v) for k, v in zip(keys, values, strict=True)
                }
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign):
                factor = -1.0 if isinstance(sign, ast.USub) else 1.0
                return operate("*", factor, self.value(node.operand))
            case ast.BinOp():
                return operate(symbol_of(node.op), self.value(node.left), self.value(node.right))
            case ast.Name() | ast.Attribute() if (name := self._from_library(node)) in _OF_MODULES:
                return Transfer.of([1.0, 0.0]) if name == "s" else _OF_MODULES[name]
            case ast.Name(id=name):
                return self._workspace.get(name)
            case ast.Attribute():
                return self._attribute(self.value(node.value), node.attr)
            case ast.Subscript():
                return self._subscript(node)
            case ast.Call():
                return self._call(node)
        raise Unworkable("it uses Python that is not worked out")

    def _from_library(self, node: ast.expr) -> str:
        """The last name of `np.linalg.inv`, or of a name that the script has not taken itself."""
        last = node.attr if isinstance(node, ast.Attribute) else None
        while isinstance(node, ast.Attribute):
            node = node.value
        if not isinstance(node, ast.Name) or node.id in self._workspace:
            return ""
        if node.id not in self.imports:
            return "" if last or node.id in ("s", "e") else node.id
        path = self.imports[node.id].split(".")
        return (last or path[-1]) if path[0] in _LIBRARIES else ""

    def _attribute(self, value: Any, name: str) -> Any:
        if isinstance(value, dict) and field_key(value, name) in value:
            found = known(value[field_key(value, name)])
            return algebra.matrix(found) if isinstance(value, System) and name in "ABCD" else found
        if isinstance(value, np.ndarray) and name in ("T", "shape", "size"):
            return value.T if name == "T" else np.array(getattr(value, name), float).tolist()
        if isinstance(value, Matrix) and name in ("I", "A"):
            return like(algebra.inverse(value), value) if name == "I" else algebra.array(value)
        raise Unworkable(f"the attribute {excerpt(name)} has no value there")

    def index(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Tuple):
            parts = tuple(map(self.index, node.elts))
            algebra.require_small(*(part.size for part in parts if isinstance(part, np.ndarray)))
            return parts
        if isinstance(node, ast.Slice):
            ends = map(self.value, (node.lower, node.upper, node.step))
            return slice(*(None if end is None else algebra.whole(end) for end in ends))
        value = self.value(node)
        if isinstance(value, list | np.ndarray):
            algebra.require_small(algebra.array(value).size, 64)
            return np.array(algebra.wholes(value), int).reshape(algebra.array(value).shape)
        return value if value is None or isinstance(value, str) else algebra.whole(value)

    def _subscript(self, node: ast.Subscript) -> Any:
        if (name := self._from_library(node.value)) in ("r_", "c_"):
            return self._functions[name](self.value(node.slice))
        value, index = self.value(node.value), self.index(node.slice)
        found = known(value[index])
        if isinstance(found, Matrix) and found.ndim == 1:
            is_column = isinstance(index, tuple) and isinstance(index[1], int)
            found = found[:, None] if is_column else found[None]
        if isinstance(found, np.ndarray | list):
            algebra.require_small(*getattr(found, "shape", [len(found)]))
        return found

    def _call(self, node: ast.Call) -> Any:
        if isinstance(node.func, ast.Name) and node.func.id in self._workspace and not node.args:
            fields = self.value(node.func)  # of a dataclass
            return fields | {keyword.arg: self.value(keyword.value) for keyword in node.keywords}
        name, arguments = self._from_library(node.func), []
        if not name and isinstance(node.func, ast.Attribute):
            name, arguments = node.func.attr, [self.value(node.func.value)]
        if name not in self._functions:
            called = excerpt(name or getattr(node.func, "id", "it calls"))
            raise Unworkable(f"the function {called} is not one that is worked out")
        typed = name in ("array", "asarray", "astype", "zeros", "ones", "matrix")
        given = node.args[: 1 - len(arguments)] if typed else node.args
        kinds = [*node.args[len(given) :], *(k.value for k in node.keywords if k.arg == "dtype")]
        if any("int" in ast.dump(kind) or "bool" in ast.dump(kind) for kind in kinds):
            raise Unworkable("arrays of whole numbers are not followed")
        for item in given:
            is_starred = isinstance(item, ast.Starred)
            value = self.value(item.value if isinstance(item, ast.Starred) else item)
            arguments += python_functions.unpacked(value) if is_starred else [value]
        options = {k.arg or "": self.value(k.value) for k in node.keywords if k.arg != "dtype"}
        result = self._functions[name](*arguments, **options)
        parts = [p for a in arguments for p in (a if isinstance(a, list) else [a])]
        return result if name in _GIVE_ARRAYS else like(result, *parts)
