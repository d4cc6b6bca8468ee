"""Lays a desk's entries over the shipped ones, so that a file keeps its meaning as more ships."""

from typing import Any

from pricing.contracts.calendars import Calendar
from pricing.contracts.entries import Entry, EntryError, is_complete
from pricing.contracts.product import Product

# A whole file, as `tomllib` reads it.
Tables = dict[str, dict[str, Any]]

# A heading such as "LO{week}" stands for the five weeklies LO1 to LO5.
WEEK_MARK = "{week}"
WEEKS = range(1, 6)

# These shipped with the first products files, which could leave out any key of theirs. Any other
# name may be a desk's own from before it shipped, so a complete entry for it inherits nothing.
FIRST_CALENDARS = ("nymex", "england")
FIRST_PRODUCTS = "CL LO LC WA 7A AO NG ON LN HO OH RB OB BZ BZO".split()  # noqa: SIM905
# Shipped keys that may not suit a product whose kind a desk has changed.
KEYS_OF_THE_SHIPPED_KIND = (
    "settlement",
    "option",
    "usual_price",
    "usual_black_vol",
    "calendar_spread_share",
    "rolls_with_monthly",
    "on_holiday",
)


def _entries_of(table: str, file: Tables) -> dict[str, Entry]:
    entries = file.get(table, {})
    for name, entry in entries.items():
        if not isinstance(entry, dict):
            raise EntryError(f"must be a table, headed [{table}.{name}]", table, name)
    return entries


def _weeklies_of(heading: str, entry: Entry) -> dict[str, Entry]:
    if "week" in entry:
        raise EntryError("is given by the heading", "products", heading, "week")

    def filled(value: Any, week: int) -> Any:
        if isinstance(value, list):
            return [filled(item, week) for item in value]
        return value.replace(WEEK_MARK, str(week)) if isinstance(value, str) else value

    weeklies = {}
    for week in WEEKS:
        own_keys = {key: filled(value, week) for key, value in entry.items()}
        weeklies[filled(heading, week)] = own_keys | {"week": week}
    return weeklies


def product_entries(file: Tables) -> dict[str, Entry]:
    """A file's products by code. A weekly's own entry wins over that of its five."""
    written = _entries_of("products", file)
    entries = {}
    for heading, entry in written.items():
        if WEEK_MARK in heading:
            for code, weekly in _weeklies_of(heading, entry).items():
                entries[code] = weekly | written.get(code, {})
        elif heading not in entries:
            entries[heading] = entry
    return entries


def heading_of(code: str, key: str | None, file: Tables) -> str:
    """The heading under which a file gives one of a product's keys."""
    written = file.get("products", {})
    if key in written.get(code, {}):
        return code
    for heading in written:
        if any(heading.replace(WEEK_MARK, str(week)) == code for week in WEEKS):
            return heading
    return code


def merged_products(shipped: Tables, own: Tables) -> dict[str, Entry]:
    entries = product_entries(shipped)
    own_entries = product_entries(own)
    for code, entry in entries.items():
        # A desk's own code wins over a shipped spelling.
        spellings = [name for name in entry.get("spellings", []) if name not in own_entries]
        entries[code] = entry | {"spellings": spellings}
    for code, entry in own_entries.items():
        inherited = entries.get(code, {})
        if code not in FIRST_PRODUCTS and is_complete(Product, entry):
            inherited = {}
        elif "kind" in entry and entry["kind"] != inherited.get("kind"):
            for key in KEYS_OF_THE_SHIPPED_KIND:
                inherited.pop(key, None)
        entries[code] = inherited | entry
    return entries


def merged_calendars(shipped: Tables, own: Tables) -> dict[str, Entry]:
    entries = dict(shipped["calendars"])
    for name, entry in _entries_of("calendars", own).items():
        inherited = entries.get(name, {})
        if name not in FIRST_CALENDARS and is_complete(Calendar, entry):
            inherited = {}
        # A file that gives only `time` means it for the daily settlement too.
        own_settlement = {"settlement_time": entry["time"]} if "time" in entry else {}
        entries[name] = inherited | own_settlement | entry
        # To open one more day must not close those that ship as open.
        if isinstance(entry.get("open"), list):
            entries[name]["open"] = inherited.get("open", []) + entry["open"]
    return entries
