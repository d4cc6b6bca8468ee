"""What a heading means. Only known words count: "Bid Size" must never pass for a bid.

A heading is split into words, and its units and filler words are dropped. A word for calls or puts
gives its side, and what is left must be one of the spellings of a role.
"""

import functools
import re
from typing import NamedTuple

from pricing.core.option_types import read_is_call
from pricing.files.tables.dates import without_accents
from pricing.files.tables.table import LONGEST_HEADING

# Words that add nothing to a heading's meaning.
FILLER = frozenset(
    {"price", "prices", "px", "pr", "prc", "pric", "option", "options", "opt", "optn", "best"}
    | {"the", "of", "in", "per", "usd", "eur", "gbp", "inr", "bbl", "eod", "1545", "daily"}
    | {"todays", "official", "preis", "kurs", "prix", "precio", "prezzo", "de", "d", "di"}
)
# Within each role, the earlier spelling wins.
SPELLINGS = {
    "strike": "strike strikes strk exercise k basis ausubungs exercice ejercicio esercizio",
    "settlement": "settle settlement settlements settled sett sttlm settl abrechnungs",
    "price": "premium prem prime pramie mark value",
    "bid": "bid bids geld",
    "ask": "ask asks asked offer offers brief",
    "mid": "mid midpoint midquote",
    "last": "close closing cls last lastsale lasttrade lasttraded ltp latest letzter",
    "option_type": (
        "type cp pc callput putcall callorput putorcall cpflag pcflag putcallflag callputflag "
        "putcallindicator right typ tp tipo contracttype kind class side flag instrumenttype "
        "iscall optiontyp putcallcode callputindicator"
    ),
    "expiry_date": (
        "expirydate expirationdate expiry expiration expdate exdate expiredate expirydt xprydt "
        "expirationdt exp expires expire maturitydate maturity verfall verfallstag verfallsdatum "
        "falligkeit echeance dateecheance dateexpiration vencimiento scadenza lasttradingday "
        "expirdate expdt dateexpiry datematurity expiryday expirationday matdt lasttrddt "
        "expirationtimestamp expirytimestamp expirationtime expirytime lasttradingdate"
    ),
    "valuation_date": (
        "valuationdate valuedate valdate quotedate tradedate businessdate asofdate asdate asof as "
        "datadate pricingdate tradingdate tradingday traddt bizdt date datum fecha quotedatetime "
        "timestamp snapshotdate quotetime quotetimelong quotetimestamp snapshottime datetime "
        "tsevent tsrecv"
    ),
    "quote_time": "time updatetime updated lastupdate lastupdated",
    "forward": (
        "forward fwd future futures fut underlyingsettle underlyingsettlement underlyingfuture "
        "underlyingfutures underlyingforward futuresettle futuressettle futuressettlement "
        "futuressett ifwd"
    ),
    "underlying_price": "underlying underlyinglast underlyingmark underlyingclose underlyingvalue "
    "undrlyg spot stock spindx s",
    "product": (
        "product productcode productsymbol productid root optionroot rootsymbol symbolroot "
        "tradingclass commodity commoditycode ticker tckrsymb symbol sym underlyingsymbol "
        "underlyingticker actsymbol asset futurescode code"
    ),
    "contract_month": "contractmonth mmy deliverymonth contractperiod maturitymonthyear month "
    "strip",
    "contract_year": "contractyear year",
    "contract_day": "contractday",
    "contract": "contractsymbol contractname contract osi occ occsymbol identifier",
}
PRICE_ROLES = ("settlement", "price", "bid", "ask", "mid", "last")
# A heading that says only "price" is preferred to every spelling of that role.
_PRICE_WORDS = frozenset({"price", "prices", "px", "preis", "kurs", "prix", "precio", "prezzo"})
_PLAIN_PRICE_RANK = -1
_ROLE_AND_RANK = {
    spelling: (role, rank)
    for role, spellings in SPELLINGS.items()
    for rank, spelling in enumerate(spellings.split())
}
# A unit in brackets, or the ".1" of a repeated heading. "Bid (size)" and "Bid (puts)" keep theirs.
_ASIDE = re.compile(
    r"\.\d$|[(\[](?![^)\]]*(?:%|call|put|\biv|vol|size|qty|ch(?:an)?g|days|years|time|pr(?:ev|ior)))"
    r"[^)\]]*[)\]]",
    re.IGNORECASE,
)
# For headings saved with no gaps between their words, such as STRIKEPRICE or callbid.
_RUN_TOGETHER = re.compile(r"(call|put)?(?:option|best)?(.*?)(?:price|pric|px|preis|kurs)?")


class Meaning(NamedTuple):
    """What a column holds, how likely it is to be the one that is wanted, and for which side."""

    role: str
    """A key of SPELLINGS, or "side" for a heading that says only "calls" or "puts"."""
    rank: int
    """Among the columns of one role, the lowest is preferred."""
    is_call: bool | None


class ColumnMeaning(NamedTuple):
    """A column, counted from 0, with its meaning."""

    column: int
    meaning: Meaning


def words_of(heading: str) -> list[str]:
    """The heading's words in lower case, without its units. In bidPrice there are two."""
    text = without_accents(heading).replace("'", "")
    text = _ASIDE.sub("", text) or text
    text = re.sub("(?<=[a-z])(?=[A-Z])", " ", text)
    return re.findall("[a-z0-9%]+", text.casefold())


def _spelling(words: list[str]) -> str:
    return "".join(word for word in words if word not in FILLER)


def _look_up(spelling: str, is_call: bool | None) -> Meaning | None:
    if spelling not in _ROLE_AND_RANK:
        return None
    role, rank = _ROLE_AND_RANK[spelling]
    return Meaning(role, rank, is_call)


def _meaning_run_together(spelling: str, is_call: bool | None) -> Meaning | None:
    match = _RUN_TOGETHER.fullmatch(spelling)
    if match is None:
        return None
    side, core = match.groups()
    if side:
        is_call = read_is_call(side)
    if not core:
        return Meaning("price", _PLAIN_PRICE_RANK, is_call)
    return _look_up(core, is_call)


@functools.lru_cache(maxsize=4096)
def _meaning_of(heading: str) -> Meaning | None:
    words = words_of(heading)
    # The whole heading is tried first, since "call put" is a spelling and not two sides.
    if meaning := _look_up(_spelling(words), None):
        return meaning
    side_words = [word for word in words if read_is_call(word) is not None]
    if len(side_words) > 1:
        return None
    is_call = read_is_call(side_words[0]) if side_words else None
    other_words = [word for word in words if word not in side_words]
    spelling = _spelling(other_words)
    if spelling:
        return _look_up(spelling, is_call) or _meaning_run_together(spelling, is_call)
    if _PRICE_WORDS.intersection(other_words):
        return Meaning("price", _PLAIN_PRICE_RANK, is_call)
    return Meaning("side", 0, is_call) if side_words else None


def meaning_of(heading: str) -> Meaning | None:
    return _meaning_of(heading) if len(heading) <= LONGEST_HEADING else None


def role_of(heading: str) -> str | None:
    meaning = meaning_of(heading)
    return meaning.role if meaning else None
