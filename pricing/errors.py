"""The one exception of the package."""


class InvalidInputError(ValueError):
    """Input that is wrong whatever the market. A row that merely has no answer gets a status."""

    def __init__(self, message: str, *, field: str | None = None, row: int | None = None) -> None:
        super().__init__(message)
        self.field = field
        self.row = row
