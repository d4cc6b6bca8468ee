"""The setting that names a desk's products file.

`throughzero serve --help` describes every setting, so this file imports the library only on use.
"""

import functools
from typing import TYPE_CHECKING

from pydantic import BaseModel, Field, field_validator

if TYPE_CHECKING:
    from pricing import Products


@functools.cache
def _load_products(path: str | None) -> "Products":
    from pricing import load_products

    return load_products(path)


class Listing(BaseModel):
    """The setting that says which products are listed."""

    products_file: str | None = Field(
        default=None, description="A TOML file that adds products or overrides their dates."
    )

    @field_validator("products_file")
    @classmethod
    def _require_readable(cls, path: str | None) -> str | None:
        """Load the file now, so that a faulty one stops the server from starting."""
        _load_products(path or None)
        return path or None

    def products(self) -> "Products":
        return _load_products(self.products_file)
