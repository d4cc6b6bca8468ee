"""One instance of each model, with a vol that is sensible at a forward of 40."""

import json
from pathlib import Path

import pricing
from tests.oracles import reference

CLOSED_FORM = [
    (pricing.Bachelier(), 18.0, reference.bachelier),
    (pricing.Black(), 0.45, reference.black),
    (pricing.Displaced(beta=0.3, anchor=50), 0.4, reference.displaced(0.3, 50)),
    (pricing.Arcsinh(scale=25), 0.7, reference.arcsinh(25)),
    (pricing.Arcsinh(), 1.9, reference.arcsinh(1)),
]
_STORED = json.loads(
    (Path(__file__).parents[1] / "pricing" / "models" / "spline_version_1.json").read_text()
)
SPLINE = pricing.Spline(**{name: value for name, value in _STORED.items() if name != "name"})
EVERY_MODEL = [
    (SPLINE, 18.0),
    *((model, vol) for model, vol, _ in CLOSED_FORM),
    (pricing.Black(shift=3), 0.4),
    (pricing.Displaced(beta=0, anchor=50), 0.4),
    (pricing.Cev(beta=0.6, shift=1), 2.0),
    (pricing.Sabr(beta=0, rho=-0.3, nu=0.7), 18.0),
    (pricing.Sabr(beta=0.7, rho=0.3, nu=0.5), 1.3),
    (pricing.Sabr(beta=0.5, rho=-0.6, nu=0.9, shift=2, formula="lognormal"), 2.5),
    (pricing.Sabr(beta=1, rho=-0.5, nu=0.6, formula="lognormal"), 0.4),
    (pricing.Nsvh(rho=-0.3, nu=0.6), 18.0),
    (pricing.Additive(eta=-0.2, k=0.8), 18.0),
    (pricing.Additive(eta=0.3, k=1.5, alpha=0), 18.0),
]
