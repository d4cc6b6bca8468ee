"""Made-up quotes for the calibration tests."""

import numpy as np

import pricing


def chain(model, vol, forward=18.0, expiry=0.6, strikes=None, rate=0.02):
    """The arguments of `Quotes` for a call and a put at each strike."""
    strikes = np.linspace(-10, 50, 25) if strikes is None else np.asarray(strikes, dtype=float)
    terms = {
        "strike": np.repeat(strikes, 2),
        "expiry": np.full(2 * len(strikes), expiry),
        "is_call": np.tile([True, False], len(strikes)),
    }
    options = pricing.Options(**terms, forward=forward, rate=rate)
    return terms | {"price": pricing.price(model, options, vol=vol).price}


def joined(*chains):
    return {name: np.concatenate([each[name] for each in chains]) for name in chains[0]}
