"""The result of a check, and of all of them."""

from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import Any, Literal

from encobs.common.notation import Number, bits, equation, log2, tex_bits, tex_integer

Status = Literal["pass", "warn", "fail"]


@dataclass(frozen=True)
class Check:
    """One condition, tested."""

    id: str
    status: Status
    title: str
    verdict: str
    consequence: str  # what goes wrong if it fails
    formula: tuple[str, ...] = ()  # lines of TeX: the inequality, then with the numbers in it
    margin_bits: float | None = None  # negative where the bound is missed


@dataclass(frozen=True)
class CheckReport:
    """The checks, which can be indexed by id, and the quantities that they rest on."""

    quantities: dict[str, Any]
    checks: tuple[Check, ...]

    def __getitem__(self, check_id: str) -> Check:
        return {check.id: check for check in self.checks}[check_id]

    @property
    def failed(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if check.status == "fail")

    @property
    def warnings(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if check.status == "warn")

    def to_dict(self) -> dict[str, Any]:
        return {"quantities": self.quantities, "checks": [asdict(c) for c in self.checks]}


def margin_bits(larger: Number, smaller: Number) -> float | None:
    return log2(larger) - log2(smaller) if larger > 0 and smaller > 0 else None


def status_of(holds: bool) -> Status:
    return "pass" if holds else "fail"


def exceeds(
    check_id: str,
    title: str,
    name: str,
    value: int,
    bound: Fraction,
    sides: tuple[str, str],
    consequence: str,
    remark: str = "",
) -> Check:
    holds = value > bound
    verdict = f"{equation(name, value)} is {'above' if holds else 'not above'} {bits(bound)}."
    relation = ">" if holds else r"\not>"
    return Check(
        check_id,
        status_of(holds),
        title,
        verdict if holds else f"{verdict} {remark}".strip(),
        consequence,
        (
            f"{name} > {sides[0]}",
            f"{tex_integer(value)} {relation} {sides[1]} \\approx {tex_bits(bound)}",
        ),
        margin_bits(value, bound),
    )
