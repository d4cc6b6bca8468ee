"""How the values of flags are written."""

import argparse
import math
from typing import NamedTuple


class PriceRange(NamedTuple):
    """One entry of --price-range."""

    name: str | None
    """None stands for every commodity that is not named."""
    size: float
    is_relative: bool


class Vol(NamedTuple):
    size: float
    is_percentage: bool


def _finite(text: str) -> float:
    number = float(text)
    if not math.isfinite(number):
        raise ValueError(text)
    return number


def held_parameter(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name, float(value)
    except ValueError:
        raise argparse.ArgumentTypeError("write it as NAME=NUMBER, such as beta=0.5") from None


def numbers(text: str) -> list[float]:
    try:
        return [_finite(each) for each in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError("write numbers between commas, such as 0,1,7") from None


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("write a whole number, 1 or more")
    return int(text)


def share(text: str) -> float:
    """A decimal, which may be written as a percentage."""
    try:
        return _finite(text[:-1]) / 100 if text.endswith("%") else _finite(text)
    except ValueError:
        raise argparse.ArgumentTypeError("write it as 0.2 or as 20%") from None


def vol(text: str) -> Vol:
    return Vol(share(text), text.endswith("%"))


def price_ranges(text: str) -> list[PriceRange]:
    ranges = []
    for entry in text.split(","):
        name, _, size = entry.strip().rpartition("=")
        try:
            ranges.append(PriceRange(name.strip() or None, share(size), size.endswith("%")))
        except argparse.ArgumentTypeError:
            raise argparse.ArgumentTypeError("write it as CL=6,NG=12%,WA=0.5") from None
    return ranges
