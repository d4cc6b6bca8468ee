"""Made-up settlements of every kind of product, priced by a book on flat vols."""

import numpy as np

import pricing

PRODUCTS = pricing.load_products()
TIME = "2027-01-06T19:30:00Z"
RATES = pricing.Rates(expiry=[0.25, 1, 2], rate=[0.05, 0.044, 0.04])
FIXINGS = [pricing.Fixings(product="CL", date=["2027-01-04", "2027-01-05"], price=[57.1, 58.3])]
MONTHS = [f"{letter}{year}" for year in (27, 28, 29) for letter in "FGHJKMNQUVXZ"][1:]
LEVELS = {"CL": (60, -0.15), "BZ": (64, -0.1), "NG": (3.2, 0.02), "HO": (2.1, 0), "RB": (1.9, 0.01)}
PRICES = {
    f"{code}{month}": round(level + slope * place, 3)
    for code, (level, slope) in LEVELS.items()
    for place, month in enumerate(MONTHS)
} | {f"SR3{month}": 96.25 for month in MONTHS if month[0] in "HMUZ"}
FUTURES = pricing.Futures(symbol=list(PRICES), price=list(PRICES.values()))
CRUDE, GAS = (pricing.Black(), 0.35), (pricing.Black(), 0.6)
# Each product's model and vol, the step between its strikes, and its contracts.
QUOTED = {
    "LO": (*CRUDE, 3, ["H27", "M27", "Z27", "Z28"]),
    "LC": (*CRUDE, 3, ["H27", "M27", "U27", "Z27", "M28", "Z28"]),
    "LO3": (*CRUDE, 1, ["F27", "G27"]),
    "MCO": (*CRUDE, 2, ["H27", "J27"]),
    "BZO": (*CRUDE, 3, ["J27", "Z27"]),
    "AO": (*CRUDE, 1, ["F27", "G27", "N27"]),
    "LN": (*GAS, 0.25, ["H27", "J27", "F28"]),
    "WA": (pricing.Bachelier(), 1.5, 0.25, ["H27", "N27"]),
    "BV": (pricing.Bachelier(), 3.0, 0.5, ["J27", "N27"]),
    "CH": (pricing.Bachelier(), 9.0, 1, ["H27", "N27"]),
    "S3O": (pricing.Bachelier(), 0.9, 0.125, ["G27", "H27", "J27", "Z27"]),
    "S2": (pricing.Bachelier(), 1.1, 0.125, ["H27", "M27"]),
}


def book_prices(market, symbol, is_call, strike, products=None):
    positions = pricing.Positions(symbol=symbol, is_call=is_call, strike=strike, quantity=1)
    return pricing.book_value(positions, market, products=products).positions.price


def settlements(codes=QUOTED, rates=RATES):
    """The columns of `ContractQuotes`: calls and puts at 13 strikes, rounded to their ticks."""
    rows = []
    for code in codes:
        *_, step, months = QUOTED[code]
        for month in months:
            contract = PRODUCTS.contract(code + month)
            legs = contract.legs or [(contract.fixings[-1].future, 1)]
            centre = round(sum(weight * PRICES[future] for future, weight in legs) / step)
            for strike in step * (centre + np.arange(-6, 7)):
                rows += [
                    (contract.symbol, is_call, strike, contract.product.tick)
                    for is_call in (True, False)
                ]
    symbol, is_call, strike, tick = map(np.array, zip(*rows, strict=True))
    vols = [pricing.Vol(symbol=code, model=QUOTED[code][0], vol=QUOTED[code][1]) for code in codes]
    market = pricing.Market(
        valuation_time=TIME, futures=FUTURES, rates=rates, fixings=FIXINGS, vols=vols
    )
    price = (np.round(book_prices(market, symbol, is_call, strike) / tick) * tick).round(6)
    return {"symbol": symbol, "is_call": is_call, "strike": strike, "price": price}


def fit(quotes, **given):
    given = {"valuation_time": TIME, "futures": FUTURES, "fixings": FIXINGS} | given
    return pricing.fit_market(quotes=pricing.ContractQuotes(**quotes), **given)


def futures_lines():
    contracts = map(PRODUCTS.contract, PRICES)
    return [
        f"2027-01-06,{each.product.code},{each.month},,,{PRICES[each.symbol]}" for each in contracts
    ]


def option_lines(quotes):
    lines = []
    for symbol, is_call, strike, price in zip(*quotes.values(), strict=True):
        contract, kind = PRODUCTS.contract(symbol), "call" if is_call else "put"
        lines.append(f"2027-01-06,{contract.product.code},{contract.month},{kind},{strike},{price}")
    return lines


def settlement_file(lines):
    return "\n".join(["Date,Product,Contract month,Type,Strike,Settle", *lines])
