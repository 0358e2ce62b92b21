"""Exact values from text such as `2^109-31`, `1e-5` or `1/1024`, by a small, bounded grammar.

sum     = product (("+" | "-") product)*
product = signed (("*" | "/") signed)*
signed  = ("+" | "-") signed | atom ("^" signed)?
atom    = number | name | "(" sum ")"
"""

import re
from collections.abc import Mapping
from fractions import Fraction

from encobs.common import limits
from encobs.common.errors import InputError, excerpt

_LARGEST_BITS = 4096
_DEEPEST = 30
NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE]([+-]?[0-9]+))?")
_TOKEN = re.compile(rf"{NUMBER.pattern}|[A-Za-z]+|\S")
_SPELLINGS = str.maketrans("−–×·⁰¹²³⁴⁵⁶⁷⁸⁹⁻{}", "--**0123456789-()")


def evaluate(text: str, names: Mapping[str, int] | None = None) -> Fraction:
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise InputError(f"an expression has at most {limits.EXPRESSION_CHARACTERS} characters")
    if not text.strip():
        raise InputError("enter a value, such as 0.3, 1e-5, 1/1024 or 2^44")
    return _Parser(text, names or {}).parse()


def normalise(text: str) -> str:
    """Plain ASCII for the ways that people write powers, signs and digit groups."""
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", r"^\g<0>", text).translate(_SPELLINGS).replace("**", "^")
    text = re.sub(r"(?<=[0-9])_(?=[0-9])", "", text).strip()
    if re.fullmatch(r"-?[1-9][0-9]{0,2}(,[0-9]{3}){2,}", text):
        return text.replace(",", "")
    if re.fullmatch(r"-?[1-9][0-9]{0,2},[0-9]{3}", text):
        raise InputError(f"{excerpt(text)} is ambiguous: drop the comma, or write a point")
    return re.sub(r"(?<=[0-9]),(?=[0-9])", ".", text)


class _Parser:
    def __init__(self, text: str, names: Mapping[str, int]) -> None:
        self._text, self._names = text, names
        self._tokens = [match.group() for match in _TOKEN.finditer(normalise(text))][::-1]
        self._depth = 0

    def parse(self) -> Fraction:
        value = self._sum()
        if self._tokens:
            raise self._error(f"{excerpt(self._tokens[-1])} is not expected there")
        return value

    def _error(self, why: str) -> InputError:
        return InputError(f"cannot read {excerpt(self._text)}: {why}")

    def _take(self, *wanted: str) -> str | None:
        return self._tokens.pop() if self._tokens and self._tokens[-1] in wanted else None

    def _require_size(self, bits: int) -> None:
        if bits > _LARGEST_BITS:
            raise self._error(f"it needs more than {_LARGEST_BITS} bits")

    def _bounded(self, value: Fraction) -> Fraction:
        self._require_size(max(value.numerator.bit_length(), value.denominator.bit_length()))
        return value

    def _sum(self) -> Fraction:
        value = self._product()
        while sign := self._take("+", "-"):
            value = self._bounded(value + self._product() * (1 if sign == "+" else -1))
        return value

    def _product(self) -> Fraction:
        value = self._signed()
        while sign := self._take("*", "/"):
            value = self._bounded(value * self._power(self._signed(), 1 if sign == "*" else -1))
        return value

    def _signed(self) -> Fraction:
        self._depth += 1
        if self._depth > _DEEPEST:
            raise self._error("it is nested too deeply")
        if sign := self._take("+", "-"):
            value = self._signed() * (1 if sign == "+" else -1)
        else:
            value = self._atom()
            if self._take("^"):
                value = self._power(value, self._signed())
        self._depth -= 1
        return value

    def _power(self, base: Fraction, exponent: Fraction | int) -> Fraction:
        if exponent.denominator != 1:
            raise self._error("an exponent must be a whole number")
        if base == 0 and exponent < 0:
            raise self._error("it divides by zero")
        size = max(abs(base.numerator), base.denominator).bit_length() - 1
        self._require_size(max(size, 1) * abs(int(exponent)))
        return self._bounded(base ** int(exponent))

    def _atom(self) -> Fraction:
        if not self._tokens:
            raise self._error("it ends too early")
        token = self._tokens.pop()
        if token == "(":
            value = self._sum()
            if not self._take(")"):
                raise self._error("a bracket is not closed")
            return value
        if token in self._names:
            return Fraction(self._names[token])
        if not (number := NUMBER.fullmatch(token)):
            raise self._error(f"{excerpt(token)} is not a number; write it like 1e-5 or 2^44")
        self._require_size(3 * abs(int(number.group(1) or 0)))
        return self._bounded(Fraction(token))
