"""Which heading has which role. To read another broker's heading, add its spelling."""

import functools
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from pricing.core.errors import InvalidInputError, listed, shorten
from pricing.files.positions.json_positions import position_records
from pricing.files.tables.table import LONGEST_HEADING, Record, Row, TableKind

# A heading is compared by its letters alone.
SPELLINGS = {
    "symbol": """symbol contract ticker instrument code optioncode localsymbol tickersymbol
        globexsymbol contractsymbol optionsymbol financialinstrument security securityid
        bloombergticker bbgticker contractname instrumentname sym""",
    "product": """product productcode cccode commodity commoditycode root rootsymbol globexcode
        contractcode clearingcode futurescode exchangecode tradingclass""",
    "description": "description contractdescription securitydescription productname name",
    "underlying": "underlying underlyingsymbol",
    "month": """month contractmonth periodcode period contractperiod deliverymonth delivery prompt
        monthyear contractyearmonth maturitymonthyear expirymonth expmonth mmy strip""",
    "year": "year contractyear",
    "expiry_date": """exp expiry expdate expirydate expiration expirationdate maturity
        maturitydate lasttradingday lasttradedate lasttradedateorcontractmonth""",
    "net": """netposition netpositions netpos netqty netquantity netlots netcontracts
        signedquantity signedqty""",
    "quantity": """quantity qty position positions pos lots contracts net openqty openquantity
        openposition positionqty positionsize numberofcontracts filledqty filledquantity
        executedqty executedquantity""",
    "size": "size",
    "long": "long longs longqty longquantity longlots longposition longpos qtylong",
    "short": "short shorts shortqty shortquantity shortlots shortposition shortpos qtyshort",
    "bought": "buy buys bought buyqty buyquantity buylots boughtqty qtybought",
    "sold": "sell sells sold sellqty sellquantity selllots soldqty qtysold",
    "side": """side direction buysell bs longshort ls sign buysellcode buysellindicator
        longorshort buyorsell positionside action quantitydirection""",
    "option_type": "optiontype type cp pc callput putcall right putorcall callorput opttype",
    "asset_class": "assetclass assetcategory sectype securitytype instrumenttype producttype",
    "exercise": "exercise exercisestyle exercisetype optionstyle style",
    "status": "status positionstatus tradestatus state",
    "multiplier": "mult multiplier",
    "strike": "strike strikeprice k exerciseprice strikepx",
    "vol": "vol volatility impliedvol iv",
    "trade_price": """tradeprice costprice costbasisprice openprice avgprice averageprice avgpx
        entryprice avgopenprice averageopenprice avgopen tradepx fillprice avgfillprice
        avgentryprice tradedprice""",
    "expiry_time": "expirytime",
    "detail": "levelofdetail datadiscriminator",
    "id": "id tradeid positionid reference ref",
}
ROLES = {word: role for role, words in SPELLINGS.items() for word in words.split()}
NAME_ROLES = ("symbol", "product", "description", "underlying")
QUANTITY_ROLES = ("net", "quantity", "size", "long", "short", "bought", "sold")
# Nothing could check one such column against another, so a table may have only one of each.
SINGLE_ROLES = ("strike", "vol", "expiry_time", "id", "long", "short", "bought", "sold")
NAMEABLE_ROLES = (*SPELLINGS, "ignore")
# These columns give nothing to a position, but may show that it would be misread.
ACCOUNT_HEADINGS = frozenset(
    {"account", "acct", "accountid", "acctid", "accountname", "subaccount", "book", "portfolio"}
)
REPORT_DATE_HEADINGS = frozenset(
    {"asof", "asofdate", "reportdate", "statementdate", "positiondate", "businessdate", "cobdate"}
)
UNIT_HEADINGS = frozenset({"unit", "units", "uom", "unitofmeasure", "qtyunit", "quantityunit"})
_IN_LOTS = re.compile(r"[(\[](?:in )?(?:lots|contracts)[)\]]")
_IN_CURRENCY = re.compile(r"[(\[](?:usd|\$)(?:/\w+)?[)\]]")


@functools.lru_cache(maxsize=4096)
def _letters_of_short(text: str) -> str:
    return re.sub("[^a-z]", "", text.casefold())


def letters_of(text: str) -> str:
    return _letters_of_short(text[:LONGEST_HEADING])


@functools.lru_cache(maxsize=4096)
def _usual_role(heading: str) -> str | None:
    # A cell such as CLG27 or C6500 is data, whatever its letters spell.
    if any(map(str.isdigit, heading.rstrip("12 "))):
        return None
    text = heading.casefold()
    role = ROLES.get(letters_of(_IN_LOTS.sub("", text)))
    priced_role = ROLES.get(letters_of(_IN_CURRENCY.sub("", text)))
    return role or (priced_role if priced_role in ("strike", "trade_price") else None)


def is_tagged_header(row: Row) -> bool:
    """Interactive Brokers starts each line with its section's name and what kind of line it is."""
    return row.cell(1) == "Header" or row.cell(0) == "HEADER"


class Columns:
    """The roles of one table's columns."""

    def __init__(self, header: Row, roles: list[str | None]) -> None:
        self.header = header
        self.roles = roles
        self._by_role: dict[str | None, list[int]] = {}
        # Every line asks for the same few sets of roles.
        self._by_roles: dict[tuple[str | None, ...], list[int]] = {}
        for column, role in enumerate(roles):
            self._by_role.setdefault(role, []).append(column)

    @functools.cached_property
    def _letters(self) -> list[str]:
        return [letters_of(heading) for heading in self.header.cells]

    def of(self, *roles: str | None) -> list[int]:
        """The columns that have these roles, in the order of the roles."""
        if roles not in self._by_roles:
            columns = [column for role in roles for column in self._by_role.get(role, ())]
            self._by_roles[roles] = columns
        return self._by_roles[roles]

    def headed(self, headings: Collection[str]) -> list[int]:
        """The columns with no role whose headings, as letters alone, are among these."""
        return [column for column in self.of(None) if self._letters[column] in headings]

    def cells(self, row: Row, *roles: str) -> list[str]:
        """A row's cells in those columns, without the empty ones."""
        filled = []
        for column in self.of(*roles):
            if cell := row.cell(column):
                filled.append(cell)
        return filled

    def cell(self, row: Row, role: str) -> str:
        """The first cell of that role which is not empty."""
        for column in self._by_role.get(role, ()):
            if cell := row.cell(column):
                return cell
        return ""

    def heading(self, column: int) -> str:
        return shorten(self.header.cell(column)) or f"column {column + 1}"

    def with_role(self, columns: list[int], role: str | None) -> "Columns":
        roles = [role if place in columns else old for place, old in enumerate(self.roles)]
        return Columns(self.header, roles)

    def require_single_roles(self) -> None:
        for role in SINGLE_ROLES:
            if len(self.of(role)) > 1:
                raise InvalidInputError(
                    f"line {self.header.line}: two columns could be the {role}; rename one, or "
                    "choose with columns"
                )


class PositionTable(TableKind):
    """A table whose header names a contract and a quantity.

    `named` gives roles to headings, as "quantity:Held,ignore:Net" or a mapping.
    """

    name = "position table"

    def __init__(self, named: str | Mapping[str, str] | None = None) -> None:
        if isinstance(named, str):
            pairs = [entry.partition(":")[::2] for entry in named.split(",")]
        else:
            pairs = [(str(role), str(heading)) for role, heading in (named or {}).items()]
        self._named = {heading.strip().casefold(): role.strip() for role, heading in pairs}
        for heading, role in self._named.items():
            if role not in NAMEABLE_ROLES or not heading:
                raise InvalidInputError(
                    f"{shorten(role)!r} in columns must be FIELD:HEADING, with a field from "
                    f"{', '.join(NAMEABLE_ROLES)}",
                    field="columns",
                )

    def columns(self, header: Row) -> Columns:
        """A column that the user names displaces any other that would have its role."""
        named = [self._named.get(cell.casefold()) for cell in header.cells]
        displaced = set(named)
        if "quantity" in displaced:
            displaced.update(QUANTITY_ROLES)
        usual = [_usual_role(cell[:LONGEST_HEADING]) for cell in header.cells]
        roles = [
            given or (None if role in displaced else role)
            for given, role in zip(named, usual, strict=True)
        ]
        return Columns(header, roles)

    def is_header(self, row: Row) -> bool:
        # Every line is asked, and most are ruled out by holding a number.
        if any(cell.lstrip("-+")[:1].isdigit() and cell[-1].isdigit() for cell in row.cells):
            return False
        columns = self.columns(row)
        has_both_sides = (columns.of("long") and columns.of("short")) or (
            columns.of("bought") and columns.of("sold")
        )
        has_quantity = columns.of("net", "quantity", "size") or has_both_sides
        return bool(has_quantity and columns.of(*NAME_ROLES))

    def header_score(self, row: Row, below: list[Row]) -> int:
        if not self.is_header(row):
            return 0
        return sum(role is not None for role in self.columns(row).roles)

    def joined_header(self, upper: Row, lower: Row) -> Row | None:
        """Such as "Net" over "Position". A row that is a header by itself is left alone."""
        is_split = sum(map(bool, upper.cells)) > 1 and not self.is_header(upper)
        if not is_split or self.is_header(lower):
            return None
        width = max(len(upper.cells), len(lower.cells))
        cells = [f"{upper.cell(column)} {lower.cell(column)}".strip() for column in range(width)]
        return Row(lower.line, cells)

    def json_records(self, documents: list[Any]) -> Iterable[Record]:
        return position_records(documents)

    def require_named_in(self, headers: list[Row]) -> None:
        headings = dict.fromkeys(cell for header in headers for cell in header.cells if cell)
        missing = self._named.keys() - {heading.casefold() for heading in headings}
        if missing:
            present = listed([shorten(heading) for heading in headings], 40)
            raise InvalidInputError(
                f"no column is headed {shorten(min(missing))!r}; there are {present}",
                field="columns",
            )


class LongStatement(TableKind):
    """Any table at all. A statement's positions may come after hundreds of lines of cash."""

    def header_score(self, row: Row, below: list[Row]) -> int:
        return len(row.cells) if len(row.cells) > 2 else 0
