"""QuantLib's market objects, for tests and benchmarks that compare with it."""

import QuantLib

TODAY, BASIS = QuantLib.Date(4, 1, 2027), QuantLib.Actual365Fixed()


def days_on(years):
    return TODAY + round(float(years) * 365)


def spot_process(spot, rate, income, vol):
    QuantLib.Settings.instance().evaluationDate = TODAY
    curves = [
        QuantLib.YieldTermStructureHandle(QuantLib.FlatForward(TODAY, float(each), BASIS))
        for each in (income, rate)
    ]
    surface = QuantLib.BlackConstantVol(TODAY, QuantLib.NullCalendar(), float(vol), BASIS)
    level = QuantLib.QuoteHandle(QuantLib.SimpleQuote(float(spot)))
    return QuantLib.BlackScholesMertonProcess(
        level, *curves, QuantLib.BlackVolTermStructureHandle(surface)
    )
