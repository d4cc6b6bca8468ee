"""Options on a sum of normal prices, which is normal too: Choi et al. (2022), eq. 3."""

from pricing.core.options import Options
from pricing.models.bachelier import Bachelier
from pricing.numerics.arrays import Floats
from pricing.vanilla.european import greeks as european
from pricing.vanilla.european.prices import prices


def normal_sum(options: Options, vol: Floats, greeks: bool) -> tuple[Floats, Floats, Floats]:
    """Bachelier's price and delta; and gamma, which is empty unless `greeks` are wanted."""
    model = Bachelier()
    gamma = european.greeks(model, options, vol)["gamma"] if greeks else vol[:0]
    price, _ = prices(model, options, vol)
    return price, european.deltas(model, options, vol), gamma
