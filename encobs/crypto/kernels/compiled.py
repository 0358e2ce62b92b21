"""The kernels of `plain`, which says what each does, as vector code."""

from functools import cache

from llvmlite import ir

from encobs.crypto.kernels.jit import (
    BYTE,
    INT32,
    INT64,
    POINTER,
    Code,
    Kernel,
    Value,
    compiled,
    zeros,
)
from encobs.crypto.kernels.layout import DIGIT_BITS, GO_ON, LANES, RUN, dropped_bits, word_bytes

_TILE = 512  # columns; so many of every source fit in the processor's cache


@cache
def mask_and_compare() -> Kernel:
    def body(c: Code, limbs: Value, count: Value, size: Value, masks: Value, most: Value) -> Value:
        def columns(at: Value, found: Value) -> list[Value]:
            def limb(k: Value, borrow: Value) -> list[Value]:
                index = c.add(c.mul(k, size), at)
                mask, top = (c.spread(c.read(table, k, INT32), LANES) for table in (masks, most))
                c.write(value := c.and_(c.read(limbs, index, INT32, LANES), mask), limbs, index)
                return [c.ashr(c.add(c.sub(top, value), borrow), c.spread(INT32(31), LANES))]

            return [c.or_(found, *c.loop(INT64(0), count, 1, limb, zeros(INT32, LANES)))]

        return c.total(c.widened(*c.loop(INT64(0), size, LANES, columns, zeros(INT32, LANES))))

    return compiled("mask_and_compare", "pnnpp", body)


@cache
def combine() -> Kernel:
    def body(
        c: Code,
        planes: Value,
        width: Value,
        rows: Value,
        count: Value,
        terms: Value,
        sources: Value,
    ) -> None:
        def row(index: Value, left: Value, right: Value) -> None:
            fields = c.at(rows, index, ir.ArrayType(INT64, 4))
            target, carried, first, stop = (c.read(fields, i, INT64) for i in range(4))

            def columns(at: Value) -> None:
                def term(number: Value, *totals: Value) -> list[Value]:
                    pair = c.at(terms, number, INT64)
                    digit = c.lower_halves(c.spread(c.read(pair, 0, INT64), LANES // 2))
                    plane = c.read(sources, c.sext(c.read(pair, 1, INT32), INT64), POINTER)
                    words = c.read(c.at(plane, at, INT32), 0, INT64, LANES // 2)
                    halves = c.lower_halves(words), c.upper_halves(words)
                    return [c.add(t, c.mul(x, digit)) for t, x in zip(totals, halves, strict=True)]

                halves = c.loop(first, stop, 1, term, *[zeros(INT64, LANES // 2)] * 2)
                total = c.dealt(halves[0], halves[1], RUN)
                place = c.add(c.mul(target, width), at)
                with c.if_else(c.icmp_signed("<", carried, INT64(0))) as (alone, added):
                    with alone:
                        c.write(total, planes, place)
                    with added:
                        before = c.read(planes, c.add(c.mul(carried, width), at), INT64, LANES)
                        c.write(c.add(total, before), planes, place)

            c.loop(left, right, LANES, columns)

        def tile(left: Value) -> None:
            right = c.add(left, INT64(_TILE))
            right = c.select(c.icmp_signed("<", right, width), right, width)
            c.loop(INT64(0), count, 1, lambda index: row(index, left, right))

        c.loop(INT64(0), width, _TILE, tile)

    return compiled("combine", "pnpnpp", body)


@cache
def dot_ternary(element_bits: int, radix: int, bits: int) -> Kernel:
    element, wide = ir.IntType(element_bits), ir.IntType(bits)

    def body(
        c: Code, planes: Value, count: Value, rows: Value, width: Value, key: Value, out: Value
    ) -> None:
        nothing = zeros(INT64, RUN)

        def plane_sum(start: Value) -> Value:
            """A 64-bit word holds two limbs, or the two halves of one."""

            def columns(at: Value, *totals: Value) -> list[Value]:
                (low, high), signs = totals, c.read(c.at(key, at, INT32), 0, INT64, RUN)
                even, odd = c.lower_halves(signs), c.upper_halves(signs)
                for part in range(element_bits // 32):
                    words = c.read(c.at(start, at, element), RUN * part, INT64, RUN)
                    factors, rounded = (even, odd), words
                    if element == INT64:  # its lower half counts as signed
                        factors = (factors[part],) * 2
                        rounded = c.add(words, c.spread(INT64(1 << 31), RUN))
                    low = c.add(low, c.mul(c.lower_halves(words), factors[0]))
                    high = c.add(high, c.mul(c.upper_halves(rounded), factors[1]))
                return [low, high]

            totals = c.loop(INT64(0), width, 2 * RUN, columns, nothing, nothing)
            low, high = (c.sext(c.total(total), wide) for total in totals)
            return c.add(low, c.shl(high, wide(element_bits - 32)))

        def row(index: Value) -> None:
            def place(done: Value, total: Value) -> list[Value]:
                plane = c.add(c.mul(c.sub(count, done), rows), index)
                found = plane_sum(c.at(planes, c.mul(plane, width), element))
                return [c.add(c.shl(total, wide(radix)), found)]

            (total,) = c.loop(INT64(1), c.add(count, INT64(1)), 1, place, wide(0))
            c.write(total, c.at(out, c.mul(index, INT64(bits // 8)), BYTE), INT64(0))

        c.loop(INT64(0), rows, 1, row)

    return compiled(f"dot_ternary_{element_bits}_{radix}_{bits}", "pnnnpp", body)


@cache
def sums(q_bits: int) -> Kernel:
    word, wide = ir.IntType(8 * word_bytes(q_bits)), ir.IntType(64 * ((q_bits + 57) // 64 + 1))
    double = ir.IntType(128)

    def body(
        c: Code,
        terms: Value,
        count: Value,
        modulus: Value,
        words: Value,
        repeats: Value,
        stride: Value,
    ) -> None:
        reciprocal = c.sext(c.read(modulus, 0, INT64), double)
        q = c.zext(c.read(c.at(modulus, 8, BYTE), 0, word), wide)
        half = c.lshr(q, wide(1))

        def plus(total: Value, digit: Value, x: Value) -> Value:
            """A negative digit flips the total before and after, so that no branch is needed."""
            sign = c.ashr(digit, INT64(63))
            size, flip = c.zext(c.sub(c.xor(digit, sign), sign), wide), c.sext(sign, wide)
            return c.xor(c.add(c.xor(total, flip), c.mul(x, size)), flip)

        def centred(total: Value) -> Value:
            """Barrett's way: the quotient from the top bits is off by at most 3/4."""
            top = c.sext(c.trunc(c.ashr(total, wide(dropped_bits(q_bits))), INT64), double)
            quotient = c.ashr(c.add(c.mul(top, reciprocal), double(1 << 62)), double(63))
            rest = plus(total, c.neg(c.trunc(quotient, INT64)), q)
            rest = c.select(c.icmp_signed("<", rest, c.neg(half)), c.add(rest, q), rest)
            return c.select(c.icmp_signed("<", rest, c.sub(q, half)), rest, c.sub(rest, q))

        def repeat(done: Value) -> None:
            base = c.at(words, c.mul(done, stride), BYTE)

            def term(number: Value, total: Value) -> list[Value]:
                fields = c.at(terms, number, ir.ArrayType(INT64, 2))
                source, then = (c.sext(c.read(fields, i, INT32), INT64) for i in (2, 3))
                x = c.sext(c.read(c.at(base, source, BYTE), 0, word), wide)
                total, before = plus(total, c.read(fields, 0, INT64), x), c.block
                with c.if_then(c.icmp_signed("!=", then, INT64(GO_ON))):
                    rest, ends = centred(total), c.icmp_signed(">=", then, INT64(0))
                    with c.if_then(ends):
                        c.write(c.trunc(rest, word), c.at(base, then, BYTE), INT64(0))
                    moved, last = c.select(ends, wide(0), c.shl(rest, wide(DIGIT_BITS))), c.block
                result = c.phi(wide)
                result.add_incoming(total, before)
                result.add_incoming(moved, last)
                return [result]

            c.loop(INT64(0), count, 1, term, wide(0))

        c.loop(INT64(0), repeats, 1, repeat)

    return compiled(f"sums_{q_bits}", "pnppnn", body)
