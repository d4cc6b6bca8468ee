"""The words for a long and for a short. To read another language's, add them."""

import functools
import re
import unicodedata

_BUY_WORDS = """b l buy buys long bought bot purchase purchased bto btc buylong
    kauf kaufen gekauft achat acheté acheteur compra comprado larga largo acquisto lunga lungo
    koop köp køb kjøp kupno osto ALIŞ покупка купля
    买 买入 多 多头 買 買入 買い 買建 매수"""
_SELL_WORDS = """s sh sell sells short sht shrt sold sld sale sto stc ss written writer
    sellshort shortsell soldshort shortsale
    verkauf verkaufen verkauft vente vendu vendeur venta venda vendido corta corto vendita
    verkoop sälj sælg salg selg sprzedaż myynti SATIŞ продажа
    卖 卖出 空 空头 賣 賣出 売 売り 売建 매도"""
# These mean a side only under a heading that says so.
MARKS = {"+": 1, "+1": 1, "1": 1, "-": -1, "-1": -1}
LONGEST_SIDE = 60
_EFFECT = re.compile(r"(?:to)?(?:open|close|cover)$")


def _plain_letters(text: str) -> str:
    """The letters of any script, without case or accents. Turkish has a dotless i."""
    decomposed = unicodedata.normalize("NFKD", text.upper().casefold())
    return "".join(filter(str.isalpha, decomposed))


SIGNS = {_plain_letters(word): 1 for word in _BUY_WORDS.split()}
SIGNS |= {_plain_letters(word): -1 for word in _SELL_WORDS.split()}


@functools.lru_cache(maxsize=4096)
def _sign_of(text: str) -> int | None:
    return SIGNS.get(_EFFECT.sub("", _plain_letters(text)))


def sign_of(cell: str) -> int | None:
    """1 for a word such as "Buy to open" or "L", -1 for its opposite, and None for any other."""
    if any(map(str.isdigit, cell[:20])):
        return None
    return _sign_of(cell[:LONGEST_SIDE])
