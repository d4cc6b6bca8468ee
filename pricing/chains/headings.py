"""What a heading means. Only known words count: "Bid Size" must never pass for a bid."""

import functools
import re
from collections.abc import Mapping
from typing import NamedTuple

from pricing.tables.dates import without_accents
from pricing.terms.errors import InvalidInputError, shorten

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
        "timestamp snapshotdate quotetime quotetimelong quotetimestamp snapshottime datetime"
    ),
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
_RUN_TOGETHER = re.compile(r"(call|put)?(?:option|best)?(.*?)(?:price|pric|px|preis|kurs)?")


class Meaning(NamedTuple):
    role: str
    """A key of SPELLINGS, or "side" for a heading that says only "calls" or "puts"."""
    rank: int
    is_call: bool | None


def side_of(word: str) -> bool | None:
    """True for a word that means a call, False for a put."""
    letters = re.sub("[^a-z]", "", word[:LONGEST_HEADING].casefold())
    return True if letters in CALL_WORDS else False if letters in PUT_WORDS else None


def words_of(heading: str) -> list[str]:
    text = without_accents(heading).replace("'", "")
    text = _ASIDE.sub("", text) or text
    return re.findall("[a-z0-9%]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).casefold())


@functools.lru_cache(maxsize=4096)
def _meaning_of(heading: str) -> Meaning | None:
    if not (words := words_of(heading)):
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


def meaning_of(heading: str) -> Meaning | None:
    return _meaning_of(heading) if len(heading) <= LONGEST_HEADING else None


NAMED_RANK = -9
NAMEABLE = [
    "strike",
    "price",
    "bid",
    "ask",
    "option_type",
    "expiry_date",
    "valuation_date",
    "forward",
    "product",
    "contract_month",
]


class Named:
    """The columns that the user names, as "price:Close,strike:K"; by heading, or by number."""

    def __init__(self, columns: str | Mapping[str, str] | None) -> None:
        if isinstance(columns, str):
            columns = {
                name: heading
                for each in columns.split(",")
                for name, _, heading in [each.partition(":")]
            }
        self._headings: dict[Meaning, str] = {}
        for name, heading in (columns or {}).items():
            side, role = re.findall("(?s)^(call_|put_)?(.*)", name.strip())[0]
            if role not in NAMEABLE or not str(heading).strip():
                raise InvalidInputError(
                    f"{shorten(name)!r} in columns must be FIELD:HEADING, with a field from "
                    f"{', '.join(NAMEABLE)}; call_ or put_ may come before it",
                    field="columns",
                )
            self._headings[Meaning(role, NAMED_RANK, side_of(side))] = (
                str(heading).strip().casefold()
            )

    def places(self, cells: list[str]) -> list[tuple[int, Meaning]]:
        """Where they are in a row of headings."""
        could_be_header = len(cells) > 1 and not any(cell[:1].isdigit() for cell in cells)
        return [
            (index, meaning)
            for meaning, heading in self._headings.items()
            for index, cell in enumerate(cells)
            if cell.casefold() == heading
            or (heading == str(index + 1) and cell and could_be_header)
        ]

    def require_all_in(self, cells: list[str]) -> None:
        found = {meaning for _, meaning in self.places(cells)}
        for meaning, heading in self._headings.items():
            if meaning not in found:
                headings = ", ".join(shorten(cell) for cell in cells[:40] if cell)
                raise InvalidInputError(
                    f"no column is headed {shorten(heading)!r}; there are {headings}",
                    field="columns",
                )
