"""The bounds of both theorems, as exact fractions."""

from fractions import Fraction

from encobs.observers.deadbeat.study import Study


def signal_range(study: Study, epsilon: Fraction) -> Fraction:
    """2(κ(M + 2z̃_ini) + 2ε): the span that Z_q must hold, in the state's units."""
    bounds = study.bounds
    reach = Fraction(bounds.M) + 2 * Fraction(bounds.z_tilde)
    return 2 * (Fraction(study.observer.kappa) * reach + 2 * epsilon)


def q_bound_theorem1(study: Study, epsilon: Fraction, s1: Fraction, s2: Fraction) -> Fraction:
    return signal_range(study, epsilon) / (s1**2 * s2)


def L_bound_theorem2(study: Study, s1: Fraction, G_norm: int, Delta: Fraction) -> Fraction:
    observer = study.observer
    dagger_norm = Fraction(observer.kappa) / s1 + Fraction(observer.F.l, 2)
    return 2 * dagger_norm * (1 + observer.F.l_max * G_norm) * Delta


def q_bound_theorem2(theorem1_bound: Fraction, L: int) -> Fraction:
    return L * (theorem1_bound + Fraction(1, 2))
