"""Attempts that solve the residue for the estimate: they live on its exactness."""

from dataclasses import dataclass

import numpy as np

from encobs.common.notation import counted
from encobs.crypto.primes import is_prime
from encobs.crypto.wide import IntegerMatrix
from encobs.crypto.zq import centred
from encobs.numeric.arrays import Floats, Integers, integer_zeros
from encobs.protocol.public import PublicData

# Elimination over Z_q costs about rows × columns × the smaller of the two.
_LARGEST_ELIMINATION = 1_500_000_000


@dataclass(frozen=True, eq=False)
class Attempt:
    method: str
    outcome: str
    estimate: Floats | None = None  # a row a step; NaN where it gave nothing
    counts: Integers | None = None  # its x̄, for the steps from `first_step` on
    first_step: int = 0
    readings: Floats | None = None  # where it guesses more of them than the state gives


def eavesdrop(public: PublicData, disclosed: Integers) -> list[Attempt]:
    """`disclosed` has a row for each step from `public.withheld_steps` on."""
    if not (len(public.observer.Phi_dagger) and public.covered.any()):
        return []
    return [*_algebraic_attempts(public, disclosed), _least_squares(public, disclosed)]


def _algebraic_attempts(public: PublicData, disclosed: Integers) -> list[Attempt]:
    name, observer = "Exact solve mod q", public.observer
    if not is_prime(public.lwe.q):
        return [Attempt(name, "not tried: q is not prime")]
    if _too_large(*public.H.entries.shape):
        return [Attempt(name, "not tried: H̄ is too large for this audit, not for an attacker")]
    rank, decoder = solve_left(public.H.entries, observer.Phi_dagger, public.lwe.q)
    fact = f"H̄ has rank {rank} of {observer.F.l}"
    if decoder is not None:
        return [_decode(name, f"{fact}, which fixes x̄", decoder, 1, public, disclosed)]
    return [Attempt(name, f"{fact}, which does not fix x̄"), _window(public, disclosed)]


def _window(public: PublicData, disclosed: Integers) -> Attempt:
    """The unknowns are z̄ at the window's start and the inputs within it."""
    name, observer = "A window of residues mod q", public.observer
    F, q = observer.F, public.lwe.q
    # Each residue brings n_r equations and m + p unknowns, so this many have enough of them.
    enough = -(-F.l // max(public.n_r - public.inputs, 1))
    longest = min(max(2 * F.l_max + 1, enough), len(disclosed))
    tried = 1
    for length in sorted({w for w in (2, 3, F.l_max + 1, enough, longest) if 1 < w <= longest}):
        unknowns = F.l + (length - 1) * public.inputs
        if _too_large(length * public.n_r, unknowns):
            break
        z = integer_zeros(F.l, unknowns)
        z[:, : F.l] = np.eye(F.l, dtype=object)
        residues, estimates = [public.H @ z], [public.Phi_dagger @ z]
        for at in range(F.l, unknowns, public.inputs):
            z = F @ z
            z[:, at : at + public.inputs] += observer.G
            residues.append(public.H @ z)
            estimates.append(public.Phi_dagger @ z)
        for delay in (0, 1):  # an input may reach the estimate a step before it reaches a residue
            _, decoder = solve_left(np.vstack(residues), estimates[-1 - delay], q)
            if decoder is not None:
                fact = f"{length} consecutive residues fix x̄"
                return _decode(name, fact, decoder, length, public, disclosed, delay)
        tried = length
    return Attempt(name, f"no window of up to {counted(tried, 'residue')} fixes x̄")


def _too_large(rows: int, columns: int) -> bool:
    return rows * columns * min(rows, columns) > _LARGEST_ELIMINATION


def solve_left(M: Integers, target: Integers, q: int) -> tuple[int, Integers | None]:
    """The rank of M over Z_q, and a D with D·M = target if there is one."""
    from flint import fmpz_mod_ctx, fmpz_mod_mat

    rows = len(M)
    reduced, rank = fmpz_mod_mat(np.vstack([M, target]).T.tolist(), fmpz_mod_ctx(q)).rref()
    D, pivot = integer_zeros(len(target), rows), -1
    for row in range(rank):
        pivot = next((c for c in range(pivot + 1, rows) if int(reduced[row, c])), rows)
        if pivot == rows:
            return row, None
        D[:, pivot] = [int(reduced[row, rows + i]) for i in range(len(target))]
    return rank, D


def _decode(
    name: str,
    fact: str,
    decoder: Integers,
    length: int,
    public: PublicData,
    disclosed: Integers,
    delay: int = 0,
) -> Attempt:
    q, count = public.lwe.q, len(disclosed) - length + 1
    if count < 1:
        return Attempt(name, f"{fact}, but no residue was disclosed")
    windows = np.hstack([disclosed[lag : lag + count] for lag in range(length)])
    counts = (IntegerMatrix(centred(decoder, q), q) @ windows.T).T
    first = public.withheld_steps + length - 1 - delay
    if public.beta:
        fact += ", but only from an exact residue"
    return Attempt(
        name, fact, _after(first, public.observer.to_state(counts), delay), counts, first
    )


def _least_squares(public: PublicData, disclosed: Integers) -> Attempt:
    observer = public.observer
    z = np.linalg.pinv(public.H.entries.astype(float), rcond=1e-15) @ disclosed.astype(float).T
    estimate = observer.to_state((observer.Phi_dagger.astype(float) @ z).T)
    outcome = "inverts the rounded residue matrix over the reals"
    return Attempt("Least squares", outcome, _after(public.withheld_steps, estimate))


def _after(steps: int, estimate: Floats, missing: int = 0) -> Floats:
    return np.pad(estimate, ((steps, missing), (0, 0)), constant_values=np.nan)
