"""Seeded, made-up books that hold every kind of product, and markets to value them on."""

import dataclasses
import datetime

import numpy as np

import pricing

NOW = datetime.datetime(2027, 1, 7, 15, tzinfo=datetime.UTC)
PRICES = {
    "CLG27": 60.6,
    "CLH27": 60.3,
    "CLJ27": 60.1,
    "NGH27": 3.25,
    "NGJ27": 2.9,
    "BZJ27": 64.0,
}
# The price that each option contract is on, and how far from it a strike may lie.
STRIKE_RANGES = {
    "LOG27": (60.6, 5),
    "LOH27": (60.3, 12),
    "LCH27": (60.3, 12),
    "LCJ27": (60.1, 15),
    "WAG27": (0.3, 0.5),
    "7AH27": (0.2, 1),
    "AOF27": (60, 3),
    "AOG27": (60.2, 10),
    "ONH27": (3.25, 0.8),
    "LNJ27": (2.9, 0.8),
    "BZOJ27": (64, 12),
}
CRUDE_OPTIONS, GAS_OPTIONS, SPREAD_OPTIONS = ("LO", "LC", "AO", "BZO"), ("ON", "LN"), ("WA", "7A")
MODEL_NAMES = "black", "bachelier", "spline"


def _vol(symbol, model_name, black_vol, price):
    normal_vol = black_vol * price
    if model_name == "black":
        return pricing.Vol(symbol=symbol, model=pricing.Black(), vol=black_vol)
    if model_name == "bachelier":
        return pricing.Vol(symbol=symbol, model=pricing.Bachelier(), vol=normal_vol)
    smile = pricing.Spline(
        knots=[-1, 0, 2], expiry=[0.1], atm_vol=[normal_vol], log_slope=[[0.3, 0, 0.2]]
    )
    return pricing.Vol(symbol=symbol, model=smile)


def _fixings(prices):
    """Those after `NOW` are at the market's own prices, as they are in a scenario."""
    dates = np.arange("2027-01-04", "2027-02-20", dtype="datetime64[D]")
    front_month = np.where(dates <= np.datetime64("2027-01-20"), prices[0], prices[1])
    settled = np.where(dates < np.datetime64("2027-01-07"), 59.0, front_month)
    return [pricing.Fixings(product="CL", date=dates, price=settled)]


def made_up_market(model_name, price_move=0.0, vol_factor=1.0, days=0.0, rate=0.04):
    prices = np.array([*PRICES.values()]) + price_move
    vols = [_vol(each, model_name, 0.35 * vol_factor, 60) for each in CRUDE_OPTIONS]
    vols += [_vol(each, model_name, 0.6 * vol_factor, 3) for each in GAS_OPTIONS]
    vols += [_vol(each, "bachelier", vol_factor, 1.7) for each in SPREAD_OPTIONS]
    return pricing.Market(
        valuation_time=NOW + datetime.timedelta(days=days),
        rate=rate,
        futures=pricing.Futures(symbol=[*PRICES], price=prices),
        vols=vols,
        fixings=_fixings(prices),
    )


def made_up_positions(seed, count=40):
    random = np.random.default_rng(seed)
    symbols = np.resize([*STRIKE_RANGES, *PRICES], count).astype(object)
    random.shuffle(symbols)
    is_option = np.isin(symbols, [*STRIKE_RANGES])
    centre, width = np.transpose([STRIKE_RANGES.get(each, (np.nan, 0)) for each in symbols])
    return pricing.Positions(
        symbol=symbols,
        quantity=random.integers(1, 50, count) * random.choice([-1.0, 1.0], count),
        is_call=np.where(is_option, random.integers(2, size=count), np.nan),
        strike=(centre + width * random.uniform(-1, 1, count)).round(2),
    )


def chosen(positions, rows):
    """Some of the positions, in the order of `rows`."""
    columns = {name: each[rows] for name, each in vars(positions).items() if each is not None}
    return dataclasses.replace(positions, **columns)
