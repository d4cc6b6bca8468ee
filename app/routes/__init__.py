"""The routes. Each hands a validated request to the library, and its result to a reply."""
