"""Every route that gives greeks gives them in raw or in desk units."""

import numpy as np
import pytest

from app.factory import OPERATIONS

DESK_PER_RAW = {"theta": 1 / 365, "volga": 1e-4} | dict.fromkeys(
    ["vega", "vegas", "black_vega", "rho", "vanna", "correlation_risk"], 0.01
)
DEFAULTS = dict.fromkeys(["greeks", "digital", "barrier", "basket", "asian"], "raw")
DEFAULTS |= dict.fromkeys(["chains/analyze", "book/value"], "desk")


def figures(reply):
    """Each (name, numbers) of a reply and of its tables."""
    for name, value in reply.items():
        if isinstance(value, dict):
            yield from figures(value)
        elif name in (*DESK_PER_RAW, "price", "delta", "gamma", "relative_vega", "normal_vega"):
            yield name, np.array(value, float)


@pytest.mark.parametrize(("route", "default"), DEFAULTS.items())
def test_desk_greeks_are_per_point_and_per_day(client, route, default):
    request = OPERATIONS[f"/v1/{route}"].request
    body = dict(next(iter(request.examples.values())))
    body.pop("units", None)
    if "greeks" in request.model_fields:
        body["greeks"] = True
    replies = {
        units: client.post(f"/v1/{route}", json=body | {"units": units}).json()
        for units in ("raw", "desk")
    }
    assert client.post(f"/v1/{route}", json=body).json() == replies[default]
    assert {"vega", "vegas"} & dict(figures(replies["raw"])).keys()
    for (name, raw), (_, desk) in zip(*map(figures, replies.values()), strict=True):
        np.testing.assert_allclose(desk, raw * DESK_PER_RAW.get(name, 1), rtol=1e-12, err_msg=name)
