"""Made-up out-of-the-money options, in the two shapes that input takes."""

import numpy as np

import pricing

RATE = 0.02


class Book:
    """Every column varies by row. In a `chain`, only the strike and the type do."""

    def __init__(self, rows: int, one_expiry: bool = False, chain: bool = False) -> None:
        random = np.random.default_rng(0)
        self.forward = 50.0 if chain else random.uniform(40, 60, rows)
        self.expiry = 1.0 if one_expiry or chain else random.uniform(0.1, 2, rows)
        self.black_vol = 0.4 if chain else random.uniform(0.2, 0.6, rows)
        self.normal_vol = self.black_vol * self.forward
        reach = np.linspace(-2, 2, rows) if chain else random.uniform(-2, 2, rows)
        self.strike = self.forward * np.exp(reach * self.black_vol * np.sqrt(self.expiry))
        self.is_call = self.strike > self.forward
        self.sign = np.where(self.is_call, 1, -1)
        self.flag = np.where(self.is_call, "c", "p")

    def options(self) -> pricing.Options:
        return pricing.Options(
            forward=self.forward,
            strike=self.strike,
            expiry=self.expiry,
            is_call=self.is_call,
            rate=RATE,
        )

    @property
    def peer_terms(self) -> tuple[np.ndarray, ...]:
        """The arguments of PyFENG's methods."""
        return self.strike, self.forward, self.expiry, self.sign
