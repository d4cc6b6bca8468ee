"""From a socket to a route and back: connections, uploads, downloads and the pool."""
