"""The additive Bachelier law by the Bachelier-Lewis formula: Baviera and Massaria, eq. 8.

X = eta (1 - G) + sqrt(G) Z has the cumulant function K(p) = psi(p eta - p^2 / 2) + p eta, and
E[(X - y)+], P(X > y) and the density are the integrals of exp(K(p) - p y) / (2 pi i) times
1 / p^2, 1 / p and 1. Each strike gets its own contour: it crosses the real axis at the saddle, so
the tails keep their relative accuracy, and bends as a hyperbola, so that the midpoint rule
converges geometrically even where the characteristic function hardly decays (the sinh
acceleration of Boyarchenko and Levendorskii).
"""

import math

import numpy as np

from pricing.models.scaled import Law
from pricing.numerics.arrays import Floats, Output
from pricing.numerics.compiler import inline, kernel
from pricing.numerics.elementary import at_least, at_most, exp, expm1, log_ratio_near
from pricing.numerics.trigonometry import argument, sine_and_cosine, sine_near_zero

SPACING = 0.08
BLOCK = 32
_NODES = (np.arange(47 * BLOCK) + 0.5) * SPACING
# The hyperbola leans by pi / 8: half way to where a Gaussian stops decaying.
_ACROSS, _UP = math.sin(math.pi / 8), math.cos(math.pi / 8)
_COSH, _SINH = np.cosh(_NODES), np.sinh(_NODES)
# Below this, k changes no digit of Bachelier's answer; it only has to be safe to divide by.
NEGLIGIBLE_K = 1e-30
SMALLEST_ALPHA = 1e-30
VALUE, TAIL, DENSITY = range(3)


@inline
def critical_moment(eta: float, rate: float) -> float:
    """p+ of proposition 2.10; `rate` is (1 - alpha) / k."""
    root = math.sqrt(eta * eta + 2.0 * rate)
    return eta + root if eta >= 0.0 else 2.0 * rate / (root - eta)


@inline
def _real_cumulants(p: float, eta: float, rate: float, alpha: float) -> tuple[float, float, float]:
    """psi, and the first two derivatives of K, at a real p."""
    rise = p * (eta - 0.5 * p) / rate
    growth = math.expm1(alpha * math.log1p(rise))
    power = (1.0 + growth) / (1.0 + rise)
    bend = 1.0 + (1.0 - alpha) * (eta - p) * (eta - p) / (rate * (1.0 + rise))
    return -rate * growth / alpha, eta - (eta - p) * power, power * bend


@kernel
def _contours(
    level: Floats,
    skew: Floats,
    rate: float,
    alpha: float,
    earlier: float,
    apex: Output,
    width: Output,
    height: Output,
) -> None:
    """Each contour's crossing point and scale, and the exponent there."""
    for row in range(len(level)):
        y, eta = level[row], skew[row]
        edge = critical_moment(eta, rate)
        # Stopping 1 / y short of the branch point costs a factor of e at most.
        top = edge - at_least(at_most(0.25 * edge, 1.0 / y), 1e-9 * edge)
        position, jump = -16.0, 15.0
        p = exponent = curvature = 0.0
        for _ in range(13):
            p = top / (1.0 + math.exp(-position))
            exponent, slope, curvature = _real_cumulants(p, eta, rate, alpha)
            if earlier > 0.0:
                before = _real_cumulants(p * earlier, eta, rate, alpha)
                exponent, slope = exponent - before[0], slope - earlier * before[1]
                curvature -= earlier * earlier * before[2]
            position += -jump if slope - y - 2.0 / p > 0.0 else jump
            jump *= 0.5
        apex[row], height[row] = p, exponent + p * (eta * (1.0 - earlier) - y)
        width[row] = at_most(1.0 / math.sqrt(abs(curvature) + 2.0 / (p * p)), edge - p)


@inline
def _psi(p: complex, eta: float, rate: float, alpha: float) -> complex:
    """Eq. 3 at p eta - p^2 / 2, through log1p and expm1 so that k and alpha may vanish."""
    rise = p * complex(eta - 0.5 * p.real, -0.5 * p.imag) * complex(1.0 / rate, 0.0)
    base, excess = 1.0 + rise.real, rise.real * (2.0 + rise.real) + rise.imag * rise.imag
    growth = expm1(0.5 * alpha * log_ratio_near(base * base + rise.imag * rise.imag, 1.0, excess))
    angle = alpha * argument(base, rise.imag)
    versine = 2.0 * sine_near_zero(0.5 * angle) ** 2
    factor = -rate / alpha
    sine = sine_and_cosine(angle)[0]
    return complex(factor * (growth - (1.0 + growth) * versine), factor * (1.0 + growth) * sine)


@kernel
def _integrate(
    level: Floats,
    skew: Floats,
    apex: Floats,
    width: Floats,
    height: Floats,
    cosh: Floats,
    sinh: Floats,
    rate: float,
    alpha: float,
    earlier: float,
    needed: int,
    scratch: Output,
    out: Output,
) -> None:
    """Write three integrals for each row, with those up to `needed` run to convergence."""
    real, imaginary, size = scratch[:BLOCK], scratch[BLOCK : 2 * BLOCK], scratch[2 * BLOCK :]
    for row in range(len(level)):
        eta, centre, top = skew[row], apex[row], height[row]
        offset = eta * (1.0 - earlier) - level[row]
        across, up = width[row] * (-_ACROSS if offset > 0.0 else _ACROSS), width[row] * _UP
        value = tail = density = 0.0
        last = before = (0.0, 0.0, 0.0)
        settled = not top > -800.0
        start = 0
        while not settled and start < len(cosh):
            wide, tall = cosh[start : start + BLOCK], sinh[start : start + BLOCK]
            for node in range(len(real)):
                real[node] = (centre + across * (wide[node] - 1.0)) * offset - top
                imaginary[node] = up * tall[node] * offset
            # An increment's characteristic function is that at its end over that at its start.
            for part in range(2 if earlier > 0.0 else 1):
                scale, sign = (earlier, -1.0) if part else (1.0, 1.0)
                for node in range(len(real)):
                    x, y = scale * (centre + across * (wide[node] - 1.0)), scale * up * tall[node]
                    psi = _psi(complex(x, y), eta, rate, alpha)
                    real[node] += sign * psi.real
                    imaginary[node] += sign * psi.imag
            reach = abs(complex(centre + across * (wide[-1] - 1.0), up * tall[-1]))
            remainder = exp(real[-1]) * width[row] * wide[-1] / reach ** float(DENSITY - needed)
            for node in range(len(real)):
                x, y = centre + across * (wide[node] - 1.0), up * tall[node]
                magnitude, (sine, cosine) = exp(real[node]), sine_and_cosine(imaginary[node])
                inverse = complex(x / (x * x + y * y), -y / (x * x + y * y))
                term = complex(magnitude * cosine, magnitude * sine)
                term *= complex(across * tall[node], up * wide[node])
                size[node], imaginary[node] = term.imag, (term * inverse).imag
                real[node] = (term * inverse * inverse).imag
            first = second = third = 0.0
            for node in range(len(real)):
                first, second, third = (
                    first + real[node],
                    second + imaginary[node],
                    third + size[node],
                )
            before, last = last, (first, second, third)
            value, tail, density = value + first, tail + second, density + third
            settled = not remainder > 1e-16 * abs((value, tail, density)[needed])
            start += BLOCK
        for which in range(3):
            total = (value, tail, density)[which]
            # On the law's singular point the terms fall geometrically, or the density is infinite.
            if not settled and abs(last[which]) > 1e-16 * abs(total):
                ratio = last[which] / before[which]
                total += last[which] * ratio / (1.0 - ratio) if ratio < 0.9999 else math.inf
            out[3 * row + which] = exp(top) * (SPACING / math.pi) * at_least(total, 0.0)


def upper_law(
    level: Floats, eta: Floats, k: float, alpha: float, needed: int, earlier: float = 0.0
) -> Law:
    """The law above each `level` >= 0. For the lower side, negate eta.

    With `earlier` = s / t, the ratio of two total deviations, it is the law of the increment
    between them, in units of the later one.
    """
    alpha = max(alpha, SMALLEST_ALPHA)
    shape = (1.0 - alpha) / max(k, NEGLIGIBLE_K), alpha, earlier
    apex, width, height = np.empty((3, len(level)))
    _contours(level, eta, *shape, apex, width, height)
    out, scratch = np.empty((len(level), 3)), np.empty(3 * BLOCK)
    contour = apex, width, height, _COSH, _SINH
    _integrate(level, eta, *contour, *shape, needed, scratch, out.reshape(-1))
    return Law(*np.ascontiguousarray(out.T))
