"""Calls Throughzero through a generated client: python example.py http://127.0.0.1:8000"""

import sys

from throughzero_client import Client
from throughzero_client.api.calibration import calibrate_smile
from throughzero_client.api.pricing import implied_vol, price
from throughzero_client.api.risk import risk_arrays
from throughzero_client.models import (
    BachelierModel,
    BlackModel,
    ImpliedVolRequest,
    NsvhModel,
    NsvhModelToFit,
    PriceReply,
    PriceRequest,
    Problem,
    RiskArraysReply,
    RiskArraysRequest,
    Scan,
    SmileReply,
    SmileRequest,
    VolReply,
)

client = Client(base_url=sys.argv[1])
normal = BachelierModel(name="bachelier")
strikes = [-50.0, -37.5, -25.0, 0.0]

request = PriceRequest(
    model=normal, forward=-37.63, strike=strikes, expiry=0.06, option_type="put", vol=66
)
priced = price.sync(client=client, body=request)
assert isinstance(priced, PriceReply)
print("price", priced.price[0])

vols = implied_vol.sync(
    client=client,
    body=ImpliedVolRequest(
        model=normal,
        forward=-37.63,
        strike=strikes,
        expiry=0.06,
        option_type="put",
        price=priced.price,
    ),
)
assert isinstance(vols, VolReply)
print("vol", vols.vol[0])

scan = Scan(price_range=12, vol_range=15)
risk = risk_arrays.sync(
    client=client,
    body=RiskArraysRequest(
        model=normal,
        forward=-37.63,
        strike=strikes,
        expiry=0.06,
        option_type="put",
        vol=66,
        scan=scan,
    ),
)
assert isinstance(risk, RiskArraysReply)
print("scenarios", len(risk.loss[0]))

fit = calibrate_smile.sync(
    client=client,
    body=SmileRequest(
        model=NsvhModelToFit(name="nsvh", rho=0),
        forward=-37.63,
        strike=strikes,
        expiry=0.06,
        option_type="put",
        price=priced.price,
    ),
)
assert isinstance(fit, SmileReply)
assert isinstance(fit.model, NsvhModel)
print("fitted", fit.vol)

# A row with no answer is null, and `errors` says why.
request.model = BlackModel(name="black")
unpriced = price.sync(client=client, body=request)
assert isinstance(unpriced, PriceReply)
print("row_error", unpriced.errors[0].code)

# A request that is wrong gets a problem document.
request.vol = -1
problem = price.sync(client=client, body=request)
assert isinstance(problem, Problem)
print("problem", problem.faults[0].field)
