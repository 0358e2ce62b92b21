"""Compiles a loop for this processor, with the LLVM that comes in llvmlite's wheel.

Numba would let the loops be Python, but its import alone adds half a second to every start.
Nothing here is optimised or cached on disk: a kernel is written as the code it should become.
"""

import ctypes
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir

Value = Any  # llvmlite has no type annotations
Kernel = Callable[..., int]
BYTE, INT32, INT64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
POINTER = ir.PointerType()
_COMPILING = threading.Lock()


class Code(ir.IRBuilder):
    """A function's body. Every address is a pointer and a count of elements."""

    def at(self, pointer: Value, index: Value | int, element: Value) -> Value:
        index = INT64(index) if isinstance(index, int) else index
        return self.gep(pointer, [index], source_etype=element)

    def read(self, pointer: Value, index: Value | int, element: Value, lanes: int = 0) -> Value:
        kind = ir.VectorType(element, lanes) if lanes else element
        return self.load(self.at(pointer, index, element), align=1, typ=kind)

    def write(self, value: Value, pointer: Value, index: Value) -> None:
        self.store(value, self.at(pointer, index, getattr(value.type, "element", value.type)), 1)

    def spread(self, value: Value, lanes: int) -> Value:
        """A vector with `value` in every lane."""
        first = self.insert_element(zeros(value.type, lanes), value, INT32(0))
        return self.shuffle_vector(first, first, zeros(INT32, lanes))

    def widened(self, vector: Value) -> Value:
        return self.sext(vector, ir.VectorType(INT64, vector.type.count))

    def upper_halves(self, words: Value) -> Value:
        """Of 64-bit lanes, as signed numbers."""
        return self.ashr(words, self.spread(INT64(32), words.type.count))

    def lower_halves(self, words: Value) -> Value:
        """Likewise. A product of two such is one instruction, with nothing to unpack."""
        return self.upper_halves(self.shl(words, self.spread(INT64(32), words.type.count)))

    def dealt(self, even: Value, odd: Value, run: int) -> Value:
        """`run` lanes of each in turn."""
        lanes = even.type.count
        order = [
            at + side + i for at in range(0, lanes, run) for side in (0, lanes) for i in range(run)
        ]
        return self.shuffle_vector(even, odd, ir.VectorType(INT32, 2 * lanes)(order))

    def total(self, vector: Value) -> Value:
        name = f"llvm.vector.reduce.add.v{vector.type.count}i64"
        known = self.module.globals.get(name)
        signature = ir.FunctionType(INT64, [vector.type])
        return self.call(known or ir.Function(self.module, signature, name), [vector])

    def loop(
        self, start: Value, stop: Value, step: int, body: Callable[..., Any], *initial: Value
    ) -> list[Value]:
        """`for i in range(start, stop, step): values = body(i, *values)`, and the last values."""
        before, (test, inside, after) = self.block, [self.append_basic_block() for _ in range(3)]
        self.branch(test)
        self.position_at_end(test)
        index, *values = carried = [self.phi(value.type) for value in (start, *initial)]
        self.cbranch(self.icmp_signed("<", index, stop), inside, after)
        self.position_at_end(inside)
        results = body(index, *values) or ()
        following = self.add(index, INT64(step)), *results
        for phi, first, later in zip(carried, (start, *initial), following, strict=True):
            phi.add_incoming(first, before)
            phi.add_incoming(later, self.block)
        self.branch(test)
        self.position_at_end(after)
        return values


def zeros(element: Value, lanes: int) -> Value:
    return ir.VectorType(element, lanes)(None)


@cache
def _engine() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system; the name then implies them
        features = ""
    target = binding.Target.from_default_triple()
    machine = target.create_target_machine(binding.get_host_cpu_name(), features, jit=True)
    return binding.create_mcjit_compiler(binding.parse_assembly(""), machine)


def compiled(name: str, arguments: str, body: Callable[..., Value | None]) -> Kernel:
    """`arguments` has a `p` for each pointer and an `n` for each number. `body` gets a `Code` and
    those, and may return a number. The kernel checks no bounds, so its caller must."""
    from llvmlite import binding

    module, kinds = ir.Module(), [POINTER if letter == "p" else INT64 for letter in arguments]
    function = ir.Function(module, ir.FunctionType(INT64, kinds), name)
    function.attributes.add("nounwind")
    code = Code(function.append_basic_block())
    code.ret(body(code, *function.args) or INT64(0))
    with _COMPILING:
        engine = _engine()
        if not (address := engine.get_function_address(name)):
            engine.add_module(binding.parse_assembly(str(module)))
            address = engine.get_function_address(name)
    c_kinds = [ctypes.c_void_p if letter == "p" else ctypes.c_int64 for letter in arguments]
    # It keeps the GIL: getting that back from a busy thread takes longer than any kernel.
    return ctypes.PYFUNCTYPE(ctypes.c_int64, *c_kinds)(address)
