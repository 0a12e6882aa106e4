"""A server on loopback that stands in for every service, through BASINWISE_MIRROR."""

from __future__ import annotations

import json
import os
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from unittest import mock
from urllib.parse import parse_qsl, urlsplit


@dataclass
class Request:
    url: str  # As the service would have seen it.
    host: str
    path: str
    query: dict
    headers: dict  # By names in lower case.


@dataclass
class Reply:
    """`body` is bytes, text, a file, or anything else as JSON.

    Only `cut_at` bytes are sent, if that is set. The server then is silent for `stall` seconds.
    """

    body: object = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    cut_at: int | None = None
    stall: float = 0.0
    states_length: bool = True

    def content(self):
        if isinstance(self.body, Path):
            return self.body.read_bytes()
        if isinstance(self.body, bytes):
            return self.body
        return (self.body if isinstance(self.body, str) else json.dumps(self.body)).encode()


class Replay(ThreadingHTTPServer):
    """What has no route is answered with 404."""

    def __init__(self, cache):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.cache, self.url = cache, f"http://127.0.0.1:{self.server_port}"
        self.environment = {"BASINWISE_MIRROR": self.url, "BASINWISE_CACHE": str(cache)}
        self.requests, self.closing = [], threading.Event()
        self._routes, self._faults = {}, []

    def route(self, prefix, answer):
        """Serves the URLs that start so; the longest prefix wins.

        `answer` is a `Reply`, a body, or a function from the `Request` to either.
        """
        self._routes[prefix] = answer

    def fail(self, prefix, answer, times=1, after=0):
        """Gives this answer instead, so many times, once `after` such requests have passed."""
        self._faults.append({"prefix": prefix, "answer": answer, "times": times, "after": after})

    def asked(self, prefix=""):
        return [request for request in self.requests if request.url.startswith(prefix)]

    def web(self, feedback=None, progress=lambda share: None):
        from basinwise.algorithms.io.log import Log
        from basinwise.algorithms.io.services.web import Web
        from qgis.core import QgsProcessingFeedback

        return Web(self.cache, progress, Log(feedback or QgsProcessingFeedback()))

    def reply_to(self, request):
        self.requests.append(request)
        prefixes = [prefix for prefix in self._routes if request.url.startswith(prefix)]
        answer = self._routes[max(prefixes, key=len)] if prefixes else Reply("Not found", 404)
        for fault in self._faults:
            if request.url.startswith(fault["prefix"]) and fault["times"]:
                fault["after"] -= 1
                if fault["after"] < 0:
                    fault["times"] -= 1
                    answer = fault["answer"]
                    break
        answer = answer(request) if callable(answer) else answer
        return answer if isinstance(answer, Reply) else Reply(answer)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(f"https:/{self.path}")
        headers = {name.lower(): value for name, value in self.headers.items()}
        request = Request(url.geturl(), url.netloc, url.path, dict(parse_qsl(url.query)), headers)
        reply = self.server.reply_to(request)
        content = reply.content()
        length = {"Content-Length": len(content)} if reply.states_length else {}
        with suppress(ConnectionError):
            self.send_response(reply.status)
            for name, value in {**length, **reply.headers}.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(content[: reply.cut_at])
            self.server.closing.wait(reply.stall)

    def log_message(self, *_):
        pass


@contextmanager
def replaying(cache):
    """A running server that gets all downloads. In this process, a retry comes without a pause."""
    from basinwise.algorithms.io.services import web

    server = Replay(cache)
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    try:
        with (
            mock.patch.dict(os.environ, server.environment),
            mock.patch.object(web, "PAUSES", (0.0,) * len(web.PAUSES)),
        ):
            yield server
    finally:
        server.closing.set()
        server.shutdown()
        server.server_close()
