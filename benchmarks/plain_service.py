"""The yardstick over HTTP: FastAPI routes that call PyFENG, written the usual way."""

from typing import Literal

import numpy as np
import pyfeng
from fastapi import FastAPI
from pydantic import BaseModel

app = FastAPI()


class Chain(BaseModel):
    forward: float
    expiry: float
    rate: float
    strike: list[float]
    option_type: list[Literal["call", "put"]]

    def terms(self) -> tuple[object, ...]:
        sign = np.array([1 if kind == "call" else -1 for kind in self.option_type])
        return np.array(self.strike), self.forward, self.expiry, sign


class WithVols(Chain):
    vol: list[float]


class WithPrices(Chain):
    price: list[float]


@app.get("/health")
async def health() -> dict[str, str]:
    return {"status": "ok"}


@app.post("/v1/price")
async def price(chain: WithVols) -> dict[str, list[float]]:
    model = pyfeng.Norm(np.array(chain.vol), intr=chain.rate, is_fwd=True)
    return {"price": model.price(*chain.terms()).tolist()}


@app.post("/v1/implied-vol")
async def implied_vol(chain: WithPrices) -> dict[str, list[float]]:
    model = pyfeng.Bsm(0.3, intr=chain.rate, is_fwd=True)
    return {"vol": model.impvol(np.array(chain.price), *chain.terms()).tolist()}
