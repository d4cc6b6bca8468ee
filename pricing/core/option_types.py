"""The words that files use for a call and for a put."""

import re

CALL_WORDS = frozenset({"c", "ce", "call", "calls", "calloption", "calloptions", "kaufoption"})
PUT_WORDS = frozenset({"p", "pe", "put", "puts", "putoption", "putoptions", "verkaufsoption"})
# Only the start of a long text is looked at, so that no cell is slow to read.
LONGEST_WORD = 60


def read_is_call(word: str) -> bool | None:
    """True for a word that means a call, False for a put, and None for any other."""
    letters = re.sub("[^a-z]", "", word[:LONGEST_WORD].casefold())
    if letters in CALL_WORDS:
        return True
    if letters in PUT_WORDS:
        return False
    return None
