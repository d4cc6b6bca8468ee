"""The reasons that a fit leaves a quote out. schemas/common/quotes.py describes each one."""

from enum import IntEnum


class Exclusion(IntEnum):
    """Why a quote is not in a fit."""

    USED = 0
    MISSING_VALUE = 1
    EXPIRED = 2
    CROSSED = 3
    BELOW_INTRINSIC = 4
    ZERO_WEIGHT = 5
    DUPLICATE = 6
    NO_FORWARD = 7
    IN_THE_MONEY = 8
    BEYOND_MONEYNESS_LIMIT = 9
    OUTSIDE_MODEL_DOMAIN = 10
    NO_TIME_VALUE = 11
    UNPAIRED = 12
    PARITY_OUTLIER = 13
    OUTLIER = 14
    NEAR_INTRINSIC = 15
    PARITY_BROKEN = 16
    EXERCISE_REGION = 17

    @property
    def code(self) -> str:
        """The reason as results and replies spell it."""
        return self.name.lower()
