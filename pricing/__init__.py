"""Option pricing through zero: NumPy in, NumPy out.

Results hold NaN where there is no answer, and a `status` array that says why.
"""

from pricing import formulas
from pricing.board.prices import MarketPrices, market_price
from pricing.board.rows import ListedOptions
from pricing.board.selection import SelectedMarket, select_market
from pricing.book.explain import BookExplanation, book_explain
from pricing.book.ladders import Ladders
from pricing.book.margin import book_margin
from pricing.book.positions import Positions
from pricing.book.report import BookReport, book_report
from pricing.book.scenario_moves import Scenarios, SmileFactors
from pricing.book.scenarios import BookScenarios, book_scenarios
from pricing.book.value import BookValue, book_value
from pricing.book.value_at_risk import BookValueAtRisk, book_value_at_risk
from pricing.calibration.analysis import ChainAnalysis, analyze_chain
from pricing.calibration.density.fit import DensityFit, calibrate_density
from pricing.calibration.history import HistoricalVol, historical_vol
from pricing.calibration.smile import SmileFit, calibrate_smile
from pricing.calibration.surface import SurfaceFit, calibrate_surface
from pricing.contracts.lookup import ContractTerms, contract_terms
from pricing.contracts.products import Products
from pricing.conversions import register_conversions
from pricing.core.errors import InvalidInputError
from pricing.core.options import Options
from pricing.core.status import Status
from pricing.core.times import year_fraction
from pricing.exotics.asian import AsianResult, asian_price
from pricing.exotics.barrier import barrier_price
from pricing.exotics.basket import BasketResult, basket_price
from pricing.exotics.digital import digital_price
from pricing.exotics.paths import MonteCarloResult, Payoff, monte_carlo
from pricing.exotics.results import StructureResult
from pricing.files.chains.chain import Chain
from pricing.files.chains.reader import read_chain
from pricing.files.chains.sample import sample_chain
from pricing.files.history import read_history, save_history
from pricing.files.markets import MarketFile, read_market
from pricing.files.positions.reader import PositionFile, read_positions
from pricing.files.products import load_products
from pricing.files.saved import load_margin, load_market, load_model
from pricing.market.fitting.fit import MarketFit, fit_market
from pricing.market.fitting.quotes import ContractQuotes
from pricing.market.history.table import History, history_of
from pricing.market.market import Fixings, Futures, Market, Rates, Settlements, Vol
from pricing.market.remarking import MarkedMarket, SmileMarks, mark_market
from pricing.market.smile_points import MarketSmiles, market_smiles
from pricing.models.additive import Additive
from pricing.models.arcsinh import Arcsinh
from pricing.models.bachelier import Bachelier
from pricing.models.base import Model
from pricing.models.black import Black
from pricing.models.cev import Cev
from pricing.models.displaced import Displaced
from pricing.models.nsvh import Nsvh
from pricing.models.sabr import Sabr
from pricing.models.spline import Spline
from pricing.numerics.warmup import warm_up
from pricing.quotes.forward_curve import ForwardCurve, calibrate_forwards
from pricing.quotes.quotes import Quotes
from pricing.span.arrays import RiskArrays, risk_arrays
from pricing.span.credits import Credit
from pricing.span.margin import Charges, Commodity, Margin, MonthRanges, margin
from pricing.span.positions import FuturePositions, OptionPositions, PublishedPositions
from pricing.span.scenarios import Scan
from pricing.vanilla.conversion import convert_vol
from pricing.vanilla.greeks import GreeksResult, greeks
from pricing.vanilla.implied_vols import VolResult, implied_vol
from pricing.vanilla.prices import PriceResult, price
from pricing.vanilla.strikes import StrikeResult, strike
from pricing.version import __version__ as __version__

register_conversions()

__all__ = [
    "Additive",
    "Arcsinh",
    "AsianResult",
    "Bachelier",
    "BasketResult",
    "Black",
    "BookExplanation",
    "BookReport",
    "BookScenarios",
    "BookValue",
    "BookValueAtRisk",
    "Cev",
    "Chain",
    "ChainAnalysis",
    "Charges",
    "Commodity",
    "ContractQuotes",
    "ContractTerms",
    "Credit",
    "DensityFit",
    "Displaced",
    "Fixings",
    "ForwardCurve",
    "FuturePositions",
    "Futures",
    "GreeksResult",
    "HistoricalVol",
    "History",
    "InvalidInputError",
    "Ladders",
    "ListedOptions",
    "Margin",
    "MarkedMarket",
    "Market",
    "MarketFile",
    "MarketFit",
    "MarketPrices",
    "MarketSmiles",
    "Model",
    "MonteCarloResult",
    "MonthRanges",
    "Nsvh",
    "OptionPositions",
    "Options",
    "Payoff",
    "PositionFile",
    "Positions",
    "PriceResult",
    "Products",
    "PublishedPositions",
    "Quotes",
    "Rates",
    "RiskArrays",
    "Sabr",
    "Scan",
    "Scenarios",
    "SelectedMarket",
    "Settlements",
    "SmileFactors",
    "SmileFit",
    "SmileMarks",
    "Spline",
    "Status",
    "StrikeResult",
    "StructureResult",
    "SurfaceFit",
    "Vol",
    "VolResult",
    "analyze_chain",
    "asian_price",
    "barrier_price",
    "basket_price",
    "book_explain",
    "book_margin",
    "book_report",
    "book_scenarios",
    "book_value",
    "book_value_at_risk",
    "calibrate_density",
    "calibrate_forwards",
    "calibrate_smile",
    "calibrate_surface",
    "contract_terms",
    "convert_vol",
    "digital_price",
    "fit_market",
    "formulas",
    "greeks",
    "historical_vol",
    "history_of",
    "implied_vol",
    "load_margin",
    "load_market",
    "load_model",
    "load_products",
    "margin",
    "mark_market",
    "market_price",
    "market_smiles",
    "monte_carlo",
    "price",
    "read_chain",
    "read_history",
    "read_market",
    "read_positions",
    "risk_arrays",
    "sample_chain",
    "save_history",
    "select_market",
    "strike",
    "warm_up",
    "year_fraction",
]
