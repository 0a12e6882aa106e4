"""One request through QGIS's network manager, which knows the user's proxy and certificates.

`QgsBlockingNetworkRequest` would hold the body in memory, and follow any redirect by itself.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from qgis.core import QgsNetworkAccessManager
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEventLoop, QTimer, QUrl
from qgis.PyQt.QtNetwork import QNetworkReply, QNetworkRequest

from ....core.support.progress import Progress

_TICK_MS = 50
_BUFFER_BYTES = 4_000_000
# QGIS logs the URL, and a key in it, when its own time limit is reached. Ours comes first.
_SHARE_OF_TIMEOUT = 0.8


@dataclass(frozen=True)
class Answer:
    """What came beside the body. `fault` says why the transfer did not end properly."""

    status: int
    headers: Mapping[str, str]
    fault: str


def transfer(
    url: str, headers: Mapping[str, str], write: Callable[[bytes], object], progress: Progress
) -> Answer:
    """Hands the body to `write` as it arrives. `progress` raises to cancel."""
    loop, tick = QEventLoop(), QTimer()  # First, since a Python thread has no timers before.
    reply = QgsNetworkAccessManager.instance().get(_request(url, headers))
    reply.setReadBufferSize(_BUFFER_BYTES)
    reply.readyRead.connect(loop.quit)
    tick.timeout.connect(loop.quit)
    reply.finished.connect(loop.quit)
    tick.start(_TICK_MS)
    patience = _SHARE_OF_TIMEOUT * QgsNetworkAccessManager.timeout() / 1000 or float("inf")
    received, last_heard = 0, time.monotonic()
    try:
        while not reply.isFinished() or reply.bytesAvailable():
            if not reply.isFinished():
                loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
            if reply.bytesAvailable():
                chunk = reply.readAll().data()
                write(chunk)
                received, last_heard = received + len(chunk), time.monotonic()
            elif not reply.isFinished() and time.monotonic() - last_heard > patience:
                return Answer(0, {}, f"it sent nothing for {patience:.0f} s")
            length = reply.header(QNetworkRequest.KnownHeaders.ContentLengthHeader)
            progress(min(received / length, 1.0) if length else 0.0)
        return _answer(reply)
    finally:
        tick.stop()
        if not reply.isFinished():
            reply.abort()
        # PyQt would hear of this late, in another thread, and take the next reply for the dead one.
        with suppress(TypeError):
            reply.destroyed.disconnect()
        sip.delete(reply)  # A worker has no event loop that would delete it later.


def _request(url: str, headers: Mapping[str, str]) -> QNetworkRequest:
    request, attribute = QNetworkRequest(QUrl(url)), QNetworkRequest.Attribute
    # QGIS's own cache would keep the URL with its key, and serve an error page again.
    request.setAttribute(attribute.CacheSaveControlAttribute, False)
    request.setAttribute(
        attribute.CacheLoadControlAttribute, QNetworkRequest.CacheLoadControl.AlwaysNetwork
    )
    request.setAttribute(
        attribute.RedirectPolicyAttribute, QNetworkRequest.RedirectPolicy.ManualRedirectPolicy
    )
    for name, value in headers.items():
        request.setRawHeader(name.encode(), value.encode())
    return request


def _answer(reply: QNetworkReply) -> Answer:
    status = reply.attribute(QNetworkRequest.Attribute.HttpStatusCodeAttribute) or 0
    headers = {
        name.data().decode("latin-1").lower(): value.data().decode("latin-1")
        for name, value in reply.rawHeaderPairs()
    }
    fault = ""
    if reply.error() != QNetworkReply.NetworkError.NoError and status < 300:
        fault = "the download was cut" if status else f"no connection: {reply.errorString()}"
    return Answer(status, headers, fault)
