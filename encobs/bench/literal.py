"""The paper's protocol, equation by equation, on Python integers.

It runs n_r separate observers, each with its own l × (N + 2) state, and shares no arithmetic with
the rest of the package: the tests compare the two entry for entry, and the benchmark times both.

The paper leaves three choices open. Here Σ† = e_i/Σ_i at the first non-zero entry of Σ; T₁ is the
unit rows at the columns where T₂ has no pivot; and a channel with no relative degree has every
non-zero hF̄^d in T₂, and no input correction.
"""

from dataclasses import dataclass

import numpy as np

from encobs.numeric.arrays import Integers


def mod(a: Integers, q: int) -> Integers:
    """a − ⌊(a + q/2)/q⌋·q."""
    return a - (2 * a + q) // (2 * q) * q


def identity(size: int) -> Integers:
    return np.eye(size, dtype=object)


def row_reduce(M: Integers, q: int) -> tuple[Integers, list[int]]:
    """The reduced row echelon form over the field Z_q, and its pivot columns."""
    R = mod(M, q)
    pivots: list[int] = []
    for column in range(R.shape[1]):
        top = len(pivots)
        candidates = [row for row in range(top, len(R)) if R[row, column]]
        if not candidates:
            continue
        R[[top, candidates[0]]] = R[[candidates[0], top]]
        R[top] = mod(R[top] * pow(R[top, column], -1, q), q)
        for row in range(len(R)):
            if row != top and R[row, column]:
                R[row] = mod(R[row] - R[row, column] * R[top], q)
        pivots.append(column)
    return R, pivots


def invert(T: Integers, q: int) -> Integers:
    reduced, pivots = row_reduce(np.hstack([T, identity(len(T))]), q)
    if pivots != list(range(len(T))):
        raise ArithmeticError("the matrix is singular mod q")
    return reduced[:, len(T) :]


def relative_degree(F: Integers, G: Integers, h: Integers, q: int) -> int | None:
    """The smallest ν with hF̄^(ν−1)·Ḡ ≠ 0 mod q. By Cayley–Hamilton it is at most l."""
    for nu in range(1, len(F) + 1):
        if mod(h @ G, q).any():
            return nu
        h = h @ F
    return None


@dataclass(frozen=True, eq=False)
class NormalForm:
    """Proposition 1, for the system (F̄, Ḡ, h). Row and column vectors are one-dimensional."""

    nu: int | None
    T1: Integers
    T2: Integers
    V1: Integers
    V2: Integers
    S1: Integers
    S2: Integers
    S3: Integers
    Psi: Integers
    Gamma: Integers
    Sigma: Integers
    Sigma_dagger: Integers


def normal_form(F: Integers, G: Integers, h: Integers, q: int) -> NormalForm:
    l = len(F)
    nu = relative_degree(F, G, h, q)
    rows: list[Integers] = []
    row = mod(h, q)  # hF̄^d, and hF̄^ν once the loop ends
    while len(rows) < (nu or l) and row.any():
        rows.append(row)
        row = mod(row @ F, q)
    T2 = np.array(rows, dtype=object).reshape(len(rows), l)
    _, pivots = row_reduce(T2, q)
    T1 = identity(l)[[column for column in range(l) if column not in pivots]]
    V1, V2 = np.hsplit(invert(np.vstack([T1, T2]), q), [len(T1)])
    Sigma, Sigma_dagger = np.zeros((2, G.shape[1]), dtype=object)
    if nu is not None:
        Sigma = mod(T2[-1] @ G, q)
        i = int(np.flatnonzero(Sigma)[0])
        Sigma_dagger[i] = pow(Sigma[i], -1, q)
    S1, S2, S3 = mod(T1 @ F @ V1, q), mod(T1 @ F @ V2, q), mod(T1 @ G, q)
    Psi, Gamma = mod(row @ V1, q), mod(row @ V2, q)
    return NormalForm(nu, T1, T2, V1, V2, S1, S2, S3, Psi, Gamma, Sigma, Sigma_dagger)


class ZeroDynamics:
    """Proposition 2: the parts of b_ini and b_v(·) whose removal leaves b_r ≡ 0."""

    def __init__(self, form: NormalForm, b_ini: Integers, q: int) -> None:
        self.form, self._q = form, q
        Sigma_dagger = form.Sigma_dagger[:, None]
        self._S = mod(form.S1 - form.S3 @ Sigma_dagger * form.Psi, q)
        self._drive = mod(form.S3 @ (identity(len(form.Sigma)) - Sigma_dagger * form.Sigma), q)
        self.b_tilde_ini = mod(form.T2 @ b_ini, q)
        self.b_xi = mod(form.T1 @ b_ini, q)

    def step(self, b_v: Integers) -> Integers:
        """b̃_v = Σb_v + Ψb_ξ, and then b_ξ⁺ = Sb_ξ + S₃(I − Σ†Σ)b_v."""
        b_tilde_v = mod(self.form.Sigma @ b_v + self.form.Psi @ self.b_xi, self._q)
        self.b_xi = mod(self._S @ self.b_xi + self._drive @ b_v, self._q)
        return b_tilde_v


def modified_ciphertext(standard: Integers, A: Integers, correction: Integers, q: int) -> Integers:
    """[message + b − correction, A, correction] mod q."""
    return mod(np.column_stack([standard - correction, A, correction]), q)


def decrypt(c: Integers, sk: Integers, q: int) -> Integers:
    """Dec′(c) = c·[1; −sk; 1] mod q."""
    return mod(c @ np.array([1, *(-sk), 1], dtype=object), q)


class LiteralProtocol:
    """All three parties. Every array holds Python integers; `states[j]` is z^(j)(t)."""

    def __init__(
        self,
        F: Integers,
        G: Integers,
        H: Integers,
        Phi_dagger: Integers,
        q: int,
        L: int,
        sk: Integers,
        z_ini: Integers,
        A_ini: Integers,
        e_ini: Integers,
    ) -> None:
        self.F, self.G, self.H, self.Phi_dagger = F, G, H, Phi_dagger
        self.q, self.L, self.sk = q, L, sk
        b_ini = mod(A_ini @ sk + e_ini, q)
        self.channels = [ZeroDynamics(normal_form(F, G, h, q), b_ini, q) for h in H]
        self.states = [
            modified_ciphertext(L * z_ini + b_ini, A_ini, channel.form.V2 @ channel.b_tilde_ini, q)
            for channel in self.channels
        ]

    def encrypt(self, v_bar: Integers, A: Integers, e: Integers) -> list[Integers]:
        """Enc_t^(j)(L·v̄) for each j."""
        b_v = mod(A @ self.sk + e, self.q)
        return [
            modified_ciphertext(
                self.L * v_bar + b_v, A, channel.form.Sigma_dagger * channel.step(b_v), self.q
            )
            for channel in self.channels
        ]

    def evaluate(self, ciphertexts: list[Integers]) -> None:
        """z^(j)⁺ = F̄z^(j) + Ḡ·Enc_t^(j) mod q."""
        self.states = [
            mod(self.F @ z + self.G @ c, self.q)
            for z, c in zip(self.states, ciphertexts, strict=True)
        ]

    def encrypted_residue(self) -> Integers:
        """The n_r × (N + 2) matrix whose row j is H̄^(j)·z^(j) mod q."""
        return mod(np.vstack([h @ z for h, z in zip(self.H, self.states, strict=True)]), self.q)

    def disclose(self) -> Integers:
        """r̄ = L⁻¹·r₁ mod q."""
        return mod(self.encrypted_residue()[:, 0] * pow(self.L, -1, self.q), self.q)

    def recover(self, j: int = 0) -> Integers:
        """x̄ = ⌈(Φ̄†·Dec′(z^(j)) mod q) / L⌋."""
        scaled = mod(self.Phi_dagger @ decrypt(self.states[j], self.sk, self.q), self.q)
        return (2 * scaled + self.L) // (2 * self.L)

    def step(self, v_bar: Integers, A: Integers, e: Integers) -> tuple[Integers, Integers]:
        """Take in v̄(t), masked with this A and e, and return r̄(t+1) and x̄(t+1)."""
        self.evaluate(self.encrypt(v_bar, A, e))
        return self.disclose(), self.recover()
