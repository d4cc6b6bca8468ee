"""Choosing between JSON and Arrow."""

import re

JSON = b"application/json"
ARROW = b"application/vnd.apache.arrow.stream"
_QUALITY = re.compile(rb";q=([01](?:\.\d*)?)")


def is_arrow(content_type: bytes | None) -> bool:
    return content_type is not None and content_type.lower().startswith(ARROW)


def wants_arrow(accept: bytes | None, sent_arrow: bool) -> bool:
    """Whether Arrow is asked for ahead of JSON; or was sent, and nothing else is named."""
    if accept is None or accept == b"*/*":
        return sent_arrow
    liking = {}
    for offer in accept.lower().replace(b" ", b"").split(b","):
        quality = _QUALITY.search(offer)
        liking[offer.partition(b";")[0]] = float(quality[1]) if quality else 1.0
    if ARROW not in liking:
        return sent_arrow and all(b"*" in kind or not kind for kind in liking)
    return liking[ARROW] > 0 and (liking[ARROW], sent_arrow) >= (
        liking.get(JSON, 0.0),
        JSON in liking,
    )
