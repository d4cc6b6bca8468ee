"""The papers' formulas as printed, in 80-digit arithmetic. Each gives an undiscounted price."""

import mpmath as mp
import numpy as np

import pricing

mp.mp.dps = 80
EPSILON = 2.0**-52


def bachelier(forward, strike, expiry, vol, sign):
    deviation = vol * mp.sqrt(expiry)
    d = sign * (forward - strike) / deviation
    return deviation * (d * mp.ncdf(d) + mp.npdf(d))


def black(forward, strike, expiry, vol, sign):
    deviation = vol * mp.sqrt(expiry)
    d1 = mp.log(forward / strike) / deviation + deviation / 2
    return sign * (forward * mp.ncdf(sign * d1) - strike * mp.ncdf(sign * (d1 - deviation)))


def displaced(beta, anchor):
    def formula(forward, strike, expiry, vol, sign):
        base = (1 - mp.mpf(beta)) * anchor
        return black(beta * forward + base, beta * strike + base, expiry, beta * vol, sign) / beta

    return formula


def arcsinh(scale):
    def formula(forward, strike, expiry, vol, sign):
        v = vol * mp.sqrt(expiry)
        alpha = mp.asinh(forward / scale * mp.exp(-v * v / 2))
        d = (alpha - mp.asinh(strike / scale)) / v
        upper, lower = (scale * mp.exp(side * alpha + v * v / 2) / 2 for side in (1, -1))
        terms = upper * mp.ncdf(sign * (d + v)) - lower * mp.ncdf(sign * (d - v))
        return sign * (terms - strike * mp.ncdf(sign * d))

    return formula


@mp.workdps(200)
def sabr_vol(beta, rho, nu, forward, strike, expiry, vol):
    beta, rho, nu = map(mp.mpf, (beta, rho, nu))
    # The printed formula is 0 / 0 at the money.
    strike = strike + mp.mpf("1e-22") if abs(strike - forward) < 1e-22 else strike
    correction, z, size = (2 - 3 * rho**2) * nu**2 / 24, nu * (strike - forward) / vol, vol
    if beta:
        k, alpha = strike / forward, vol / forward ** (1 - beta)
        q = (k ** (1 - beta) - 1) / (1 - beta) if beta < 1 else mp.log(k)
        correction += mp.log(q * k ** (beta / 2) / (k - 1)) * alpha**2 / q**2
        correction += rho / 4 * (k**beta - 1) / (k - 1) * alpha * nu
        z, size = nu * q / alpha, vol * forward**beta * (k - 1) / q
    smile = z / mp.log((mp.sqrt(1 + 2 * rho * z + z * z) + z + rho) / (1 + rho)) if z else 1
    return size * smile * (1 + correction * expiry)


def sabr(beta, rho, nu):
    def formula(forward, strike, expiry, vol, sign):
        normal = sabr_vol(beta, rho, nu, forward, strike, expiry, vol)
        return bachelier(forward, strike, expiry, normal, sign)

    return formula


def nsvh(rho, nu):
    rho, nu = mp.mpf(rho), mp.mpf(nu)

    def formula(forward, strike, expiry, vol, sign):
        w, root = nu * mp.sqrt(expiry), mp.sqrt(1 - rho**2)
        growth = mp.exp(w * w / 2)
        d = (mp.atanh(rho) + mp.asinh((nu * (forward - strike) / vol - rho * growth) / root)) / w
        terms = (1 + rho) * mp.ncdf(d + w) - (1 - rho) * mp.ncdf(d - w) - 2 * rho * mp.ncdf(d)
        return sign * (forward - strike) * mp.ncdf(sign * d) + vol / (2 * nu) * growth * terms

    return formula


def cev(beta):
    """Eq. 9, with each noncentral chi-squared law as its Poisson mixture."""
    rest = 1 - mp.mpf(beta)

    def chi_squared(x, degrees, centre, upper):
        ends = (x / 2, mp.inf) if upper else (0, x / 2)
        weight, total = mp.exp(-centre / 2), 0
        for j in range(int(max(x, centre) / 2 + 12 * mp.sqrt(x + centre) + 30)):
            total += weight * mp.gammainc(degrees / 2 + j, *ends, regularized=True)
            weight *= centre / 2 / (j + 1)
        return total

    def formula(forward, strike, expiry, vol, sign):
        x, y = (level ** (2 * rest) / (rest * vol) ** 2 / expiry for level in (forward, strike))
        first = forward * chi_squared(y, 2 + 1 / rest, x, sign > 0)
        return sign * (first - strike * chi_squared(x, 1 / rest, y, sign < 0))

    return formula


def exact(formula, *values):
    return formula(*(mp.mpf(float(value)) for value in values))


def out_of_the_money(forward, strike, expiry=1.0, **more):
    is_call = np.asarray(strike) >= forward
    return pricing.Options(forward=forward, strike=strike, expiry=expiry, is_call=is_call, **more)


def prices(formula, options, vol):
    """Undiscounted reference prices, rounded to doubles."""
    sign = np.where(options.is_call, 1, -1)
    rows = np.broadcast(options.forward, options.strike, options.expiry, vol, sign)
    return np.array([float(exact(formula, *row)) for row in rows])


def vol_truth(formula, options, vol, rounded):
    """The true vol of each rounded price, and how far one rounding of the price moves it."""
    truths, leverages = [], []
    sign = np.where(options.is_call, 1, -1)
    for *terms, level, side, quoted in np.broadcast(
        options.forward, options.strike, options.expiry, vol, sign, rounded
    ):
        terms, level, bump = [mp.mpf(each) for each in terms], mp.mpf(level), mp.mpf("1e-25")
        value = formula(*terms, level, int(side))
        elasticity = (formula(*terms, level * (1 + bump), int(side)) / value - 1) / bump
        truths.append(level * (1 + mp.log(mp.mpf(quoted) / value) / elasticity))
        leverages.append(float(EPSILON / elasticity))
    return truths, np.array(leverages)


def relative_errors(found, truths):
    pairs = zip(found, truths, strict=True)
    return np.array([float(abs(mp.mpf(float(value)) / truth - 1)) for value, truth in pairs])


def greeks(formula, underlying, strike, expiry, vol, rate, sign, dividend_yield=None):
    """Derivatives of the discounted price; on a spot if a yield is given."""

    def value(level, years, volatility, interest):
        carry = 0 if dividend_yield is None else interest - dividend_yield
        forward = level * mp.exp(carry * years)
        return mp.exp(-interest * years) * formula(forward, mp.mpf(strike), years, volatility, sign)

    point = tuple(map(mp.mpf, (underlying, expiry, vol, rate)))
    orders = {
        "price": (0, 0, 0, 0),
        "delta": (1, 0, 0, 0),
        "gamma": (2, 0, 0, 0),
        "theta": (0, 1, 0, 0),
        "vega": (0, 0, 1, 0),
        "rho": (0, 0, 0, 1),
        "vanna": (1, 0, 1, 0),
        "volga": (0, 0, 2, 0),
    }
    with mp.workdps(30):
        found = {name: float(mp.diff(value, point, order)) for name, order in orders.items()}
    return found | {"theta": -found["theta"]}


def wide_grid(model, count, seed):
    """Out-of-the-money options with vol·√T from 1e-6 to 5, out to 37 standard deviations."""
    random = np.random.default_rng(seed)
    vol = 10 ** random.uniform(-6, np.log10(5), count)
    vol[::3] = random.uniform(0.05, 5, len(vol[::3]))
    depth = random.choice([-1, 1], count) * 36.5 * random.uniform(0, 1, count) ** 3
    depth[::17] = 0
    size = 10 ** random.uniform(-2, 3, count)
    if model == "black":
        return out_of_the_money(size, size * np.exp(depth * vol)), vol
    forward = size * random.choice([-1, 1], count)
    if model == "bachelier":
        return out_of_the_money(forward, forward + depth * vol * size), vol * size
    strike = np.where(depth == 0, forward, np.sinh(np.arcsinh(forward) + depth * vol))
    return out_of_the_money(forward, strike), vol
