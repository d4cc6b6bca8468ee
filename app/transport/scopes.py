"""Reading an ASGI scope, and the keys that our own layers add to it."""

from starlette.types import Scope

# Set by the connection once the last byte of the body has come; no timer is needed then.
BODY_IS_HERE = "body_is_here"
# Set by the connection: a future that is done once the server has begun to stop.
STOPPING = "stopping"
# Set by an operation whose caller left before the end of its reply.
CALLER_LEFT = "caller_left"


def header(scope: Scope, name: bytes) -> bytes | None:
    for key, value in scope["headers"]:
        if key == name:
            return bytes(value)
    return None


def route_path(scope: Scope) -> str:
    """The path without the prefix that the service is mounted under."""
    return str(scope["path"].removeprefix(scope.get("root_path", "")))
