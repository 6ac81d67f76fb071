"""A viser server that only its own page, in a browser on this machine, can talk to."""

from collections.abc import Callable
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit

import viser
from websockets.asyncio import server as websocket_server

from geofik_ros.errors import MissingDependency

_OWN_NAMES = ("127.0.0.1", "localhost", "::1")


class PrivateServer(viser.ViserServer):
    """Refuses other sites' pages, and opens no tunnel."""

    def __init__(self, host: str, port: int, label: str) -> None:
        """Start serving. Raises MissingDependency if this viser cannot be guarded."""
        serve, guarded = websocket_server.serve, []

        def serve_guarded(*arguments: Any, process_request: Any, **options: Any) -> Any:
            guarded.append(True)
            return serve(*arguments, process_request=_guard(process_request), **options)

        # viser has no setting for this. Its constructor returns once it listens.
        vars(websocket_server)["serve"] = serve_guarded
        try:
            super().__init__(host, port, label=label, verbose=False)
        finally:
            vars(websocket_server)["serve"] = serve
        if not guarded:
            self.stop()
            raise MissingDependency(
                f"viser {viser.__version__} cannot be closed to other sites: install viser 1.1.1"
            )

    def request_share_url(self, verbose: bool = True) -> None:
        """Ignore a page's request for a tunnel from a public host to this server."""


def _guard(process_request: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def guarded(connection: Any, request: Any) -> Any:
        # Any port is fine, as SSH may forward another. A foreign host name is a rebound one.
        host = request.headers.get("Host", "")
        own_page = f"http://{host}"
        is_local = urlsplit(own_page).hostname in _OWN_NAMES
        if is_local and request.headers.get("Origin", own_page) == own_page:
            return process_request(connection, request)
        return connection.respond(HTTPStatus.FORBIDDEN, "Open the address that geofik printed.\n")

    return guarded
