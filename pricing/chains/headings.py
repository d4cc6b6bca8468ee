"""What a heading means. Only known words count: "Bid Size" must never pass for a bid."""

import re
from typing import NamedTuple

from pricing.chains.dates import without_accents

LONGEST_HEADING = 60
CALL_WORDS = frozenset({"c", "ce", "call", "calls", "calloption", "calloptions", "kaufoption"})
PUT_WORDS = frozenset({"p", "pe", "put", "puts", "putoption", "putoptions", "verkaufsoption"})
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
        "putcallindicator right typ tp tipo contracttype kind class side flag instrumenttype"
    ),
    "expiry_date": (
        "expirydate expirationdate expiry expiration expdate exdate expiredate expirydt xprydt "
        "expirationdt exp expires expire maturitydate maturity verfall verfallstag verfallsdatum "
        "falligkeit echeance dateecheance dateexpiration vencimiento scadenza lasttradingday "
        "expirdate expdt dateexpiry datematurity expiryday expirationday"
    ),
    "valuation_date": (
        "valuationdate valuedate valdate quotedate tradedate businessdate asofdate asdate asof as "
        "datadate pricingdate tradingdate tradingday traddt bizdt date datum fecha quotedatetime "
        "timestamp snapshotdate"
    ),
    "forward": (
        "forward fwd future futures fut underlyingsettle underlyingsettlement underlyingfuture "
        "underlyingfutures underlyingforward futuresettle futuressettle futuressettlement"
    ),
    "product": "product productcode root optionroot tradingclass commodity ticker symbol sym",
    "contract": "contractsymbol contractname contract osi occ occsymbol identifier",
}
_ROLES = {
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
_RUN_TOGETHER = re.compile(r"(call|put)?(?:option|best)?(.*?)(?:price|preis|kurs)?")


class Meaning(NamedTuple):
    role: str
    """A key of SPELLINGS, or "side" for a heading that says only "calls" or "puts"."""
    rank: int
    is_call: bool | None


def side_of(word: str) -> bool | None:
    """True for a word that means a call, False for a put."""
    letters = re.sub("[^a-z]", "", word[:LONGEST_HEADING].casefold())
    return True if letters in CALL_WORDS else False if letters in PUT_WORDS else None


def _words(heading: str) -> list[str]:
    text = without_accents(heading).replace("'", "")
    text = _ASIDE.sub("", text) or text
    return re.findall("[a-z0-9%]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def meaning_of(heading: str) -> Meaning | None:
    if len(heading) > LONGEST_HEADING or not (words := _words(heading)):
        return None
    if found := _ROLES.get("".join(word for word in words if word not in FILLER)):
        return Meaning(*found, None)
    sides = [side for word in words if (side := side_of(word)) is not None]
    if len(sides) > 1:
        return None
    is_call = sides[0] if sides else None
    rest = [word for word in words if side_of(word) is None]
    core = "".join(word for word in rest if word not in FILLER)
    if not core:
        if {"price", "prices", "px", "preis", "kurs", "prix", "precio", "prezzo"} & {*rest}:
            return Meaning("price", -1, is_call)
        return Meaning("side", 0, is_call) if sides else None
    parts = _RUN_TOGETHER.fullmatch(core)
    if core not in _ROLES and parts:
        is_call, core = side_of(parts[1]) if parts[1] else is_call, parts[2]
        if not core:
            return Meaning("price", -1, is_call)
    return Meaning(*_ROLES[core], is_call) if core in _ROLES else None
