"""Routes: each hands a validated request to the core, and its result to a reply."""
