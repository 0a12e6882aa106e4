"""Whole answers from a service: cached, tried again, paged, and checked before they are kept."""

from __future__ import annotations

import hashlib
import json
import math
import os
import re
import time
import uuid
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import date
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path
from typing import Any
from urllib.parse import quote, urljoin, urlsplit

from qgis.core import QgsApplication

from ....core import InputError
from ....core.support.progress import Progress
from ..log import Log
from .catalog import Service
from .transfer import Answer, transfer

PAUSES = (2.0, 10.0, 30.0)  # s, before each further try
_LONGEST_WAIT = 3660  # s. An hourly quota is waited for, and a daily one is not.
_MOST_WAITS = 6
_MOST_REDIRECTS = 5
_DAY = 86_400  # s
_FRESH = 30 * _DAY  # Agencies revise their records and add to them.
_LATER = "Try again later; what has been downloaded is kept."
_SIGN_IN = "If your network needs a sign-in, do that in a browser; otherwise try again later."
_PAGE = "it sent a web page instead of data"
_CUT = "its answer is cut or damaged"

Check = Callable[[Any], object]
"""Is given the parsed answer, and returns something false or fails if that holds no data."""


class ServiceError(InputError):
    """A service gave no data. `status` is that of HTTP, or 0."""

    def __init__(self, service: Service, cause: str, remedy: str = _LATER, status: int = 0) -> None:
        message = f"{service.name} ({service.host}) failed: {cause}. {remedy}"
        super().__init__(_without_key(message, service))
        self.status = status


def default_cache() -> Path:
    in_profile = Path(QgsApplication.qgisSettingsDirPath(), "basinwise", "downloads")
    return Path(os.environ.get("BASINWISE_CACHE") or in_profile)


def mirrored(url: str) -> str:
    """Where a request goes: to the copy that BASINWISE_MIRROR names, if it names one."""
    mirror = os.environ.get("BASINWISE_MIRROR", "").rstrip("/")
    return f"{mirror}/{url.partition('://')[2]}" if mirror else url


class Web:
    """Asks services, from any thread. `progress` gets the share of each body that has come.

    `accessed` holds the day of the oldest answer that was used of each service.
    """

    def __init__(self, cache_folder: Path, progress: Progress, log: Log) -> None:
        self.cache_folder, self.progress, self.log = cache_folder, progress, log
        self.accessed: dict[Service, date] = {}

    def during(self, progress: Progress) -> Web:
        """The same, reporting to another step's progress."""
        web = Web(self.cache_folder, progress, self.log)
        web.accessed = self.accessed
        return web

    def has(self, service: Service, url: str) -> bool:
        """Whether the cache holds the answer, so that it costs no request."""
        return _age(self.file_of(service, url)) < (math.inf if service.is_static else _FRESH)

    def forget(self, service: Service, url: str) -> None:
        """Drops an answer that turned out to be of no use."""
        with suppress(OSError):
            self.file_of(service, url).unlink()

    def get(self, service: Service, url: str, check: Check | None = None) -> Path:
        """The file with the whole body: a zip if the URL names one, and otherwise JSON.

        The URL may be relative to the service's base. It holds no key, which is added here.
        """
        self.log.check()
        path = self.file_of(service, url)
        if not self.has(service, url):
            partial = path.with_name(f"{uuid.uuid4().hex}.part")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                _tidy(path.parent)
                self._download(service, urljoin(service.base, url), partial, check)
                partial.replace(path)
            except OSError as error:
                raise InputError(
                    f"The download from {service.name} cannot be saved in '{self.cache_folder}' "
                    f"({error.strerror}); make room, or set BASINWISE_CACHE to another folder."
                ) from None
            finally:
                with suppress(OSError):
                    partial.unlink()
        day = date.fromtimestamp(path.stat().st_mtime)
        self.accessed[service] = min(day, self.accessed.get(service, day))
        return path

    def get_if_there(self, service: Service, url: str) -> Path | None:
        """The same, or None if the service has no such file. That is believed for a day."""
        mark = self.file_of(service, url).with_suffix(".absent")
        if _age(mark) < _DAY:
            return None
        try:
            return self.get(service, url)
        except ServiceError as error:
            if error.status != 404:
                raise
        with suppress(OSError):
            mark.touch()
        return None

    def json(self, service: Service, url: str, check: Check | None = None) -> Any:
        try:
            return json.loads(self.get(service, url, check=check).read_bytes())
        except (json.JSONDecodeError, UnicodeDecodeError):  # Damaged while in the cache.
            self.forget(service, url)
            return json.loads(self.get(service, url, check=check).read_bytes())

    def pages(
        self,
        service: Service,
        url: str,
        next_of: Callable[[Any], str | None],
        check: Check | None = None,
    ) -> Iterator[tuple[Path, Any]]:
        """Each page's file and content. `next_of` finds the next URL in a page, if there is one."""
        asked = [urljoin(service.base, url)]
        try:
            while True:
                page = self.json(service, asked[-1], check)
                yield self.file_of(service, asked[-1]), page
                if not (link := next_of(page)):
                    return
                following = _resolved(asked[-1], link)
                if (host := urlsplit(following).netloc) != urlsplit(service.base).netloc:
                    raise ServiceError(service, f"its next page is on another host, {host}")
                if following in asked:
                    raise ServiceError(service, "its pages run in a circle")
                asked.append(following)
        except ServiceError as error:
            if not isinstance(error, _Passing):  # Or the kept pages would lead there for ever.
                for page_url in asked:
                    self.forget(service, page_url)
            raise

    def file_of(self, service: Service, url: str) -> Path:
        """Where the cache keeps an answer."""
        url = urljoin(service.base, url)
        name = hashlib.sha256(mirrored(url).encode()).hexdigest()[:32]
        return self.cache_folder / service.id / f"{name}.{'zip' if _is_zip(url) else 'json'}"

    def _download(self, service: Service, url: str, to: Path, check: Check | None) -> None:
        pauses, waits = list(PAUSES), 0
        while True:
            answer = self.follow(service, url, {}, to)
            status, fault = answer.status, answer.fault
            if status in (200, 206) and not fault:
                if not (fault := _flaw(to, url, check)):
                    return
                if fault != _CUT:
                    remedy = _SIGN_IN if fault == _PAGE else _LATER
                    raise ServiceError(service, fault, remedy, status)
            cause = fault or f"it answered {status}{_reason(to, service)}"
            if not (fault or status in (408, 429) or status >= 500):
                raise ServiceError(service, cause, _remedy(service, status), status)
            wait = _asked_wait(service, answer, cause)
            if wait is not None and wait <= _LONGEST_WAIT and waits < _MOST_WAITS:
                waits += 1
            elif wait is None and pauses:
                wait = pauses.pop(0)
            else:
                raise _Passing(service, cause, _remedy(service, status), status)
            until = time.strftime("%H:%M:%S", time.localtime(time.time() + wait))
            message = f"{service.name}: {cause}. Trying again at {until}."
            self.log.status(_without_key(message, service))
            self._wait(wait)

    def follow(self, service: Service, url: str, headers: Mapping[str, str], to: Path) -> Answer:
        """Asks once, past the cache. A redirect takes coordinates and keys to no other host."""
        for _ in range(_MOST_REDIRECTS + 1):
            address, sent = _with_key(service, url, headers)
            with to.open("wb") as file:
                answer = transfer(mirrored(address), sent, file.write, self._report)
            if answer.status not in (301, 302, 303, 307, 308) or "location" not in answer.headers:
                return answer
            url = _resolved(url, answer.headers["location"])
            host = urlsplit(url).netloc
            if not service.is_static and host not in (service.host, urlsplit(service.base).netloc):
                raise ServiceError(service, f"it redirects to another host, {host}", _SIGN_IN)
        raise ServiceError(service, "its redirects run in a circle")

    def _report(self, share: float) -> None:
        self.log.check()
        self.progress(share)

    def _wait(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._report(0.0)
            time.sleep(min(left, 0.1))


class _Passing(ServiceError):
    """A failure that time may cure."""


def _age(path: Path) -> float:
    try:
        return time.time() - path.stat().st_mtime
    except OSError:
        return math.inf


def _tidy(folder: Path) -> None:
    """Drops aged answers, and what a crash has left."""
    for path in folder.iterdir():
        life = {".json": _FRESH, ".part": _DAY, ".absent": _DAY}.get(path.suffix, math.inf)
        if re.fullmatch(r"[\da-f]{32}", path.stem) and _age(path) > life:
            with suppress(OSError):
                path.unlink()


def _resolved(url: str, link: str) -> str:
    """Where a link leads: by HTTPS, and with the service in place of the mirror."""
    if link.startswith(root := mirrored("https://")):
        link = f"https://{link.removeprefix(root)}"
    return urlsplit(urljoin(url, link))._replace(scheme="https").geturl()


def _is_zip(url: str) -> bool:
    return urlsplit(url).path.endswith(".zip")


def _with_key(service: Service, url: str, headers: Mapping[str, str]) -> tuple[str, dict[str, str]]:
    key = service.key()
    if not key:
        return url, dict(headers)
    if service.key_header:
        return url, {**headers, service.key_header: key}
    parts = urlsplit(url)
    query = f"{parts.query}&{service.key_query}={quote(key, safe='')}"
    return parts._replace(netloc=service.host, query=query).geturl(), dict(headers)


def _without_key(text: str, service: Service) -> str:
    """Servers and Qt quote the request in their messages."""
    key = service.key()
    return text.replace(key, "…").replace(quote(key, safe=""), "…") if key else text


def _flaw(body: Path, url: str, check: Check | None) -> str:
    """Why a body that came as a success is no data."""
    with body.open("rb") as file:
        start = file.read(1024).removeprefix(b"\xef\xbb\xbf").lstrip()
    if not start:
        return "its answer was empty"
    if start.startswith(b"<"):
        return _PAGE
    if _is_zip(url):
        return "" if _is_whole_zip(body) else _CUT
    try:
        content = json.loads(body.read_bytes())
    except ValueError:
        return _CUT
    with suppress(LookupError, TypeError, AttributeError, ValueError):
        is_error = isinstance(content, dict) and content.get("error")
        if content and not is_error and (check is None or check(content)):
            return ""
    return "its answer lacks the data that were asked for"


def _is_whole_zip(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return bool(archive.namelist()) and archive.testzip() is None
    except (zipfile.BadZipFile, zlib.error, EOFError):
        return False


def _reason(body: Path, service: Service) -> str:
    """The service's own words on an error, in brackets."""
    with suppress(ValueError, AttributeError):
        content = json.loads(body.read_bytes())
        content = content["error"] if isinstance(content.get("error"), dict) else content
        for name in ("reason", "message", "description", "messages"):
            if words := content.get(name):
                text = " ".join(map(str, words)) if isinstance(words, list) else str(words)
                plain = re.sub(r"[\s<>]+", " ", _without_key(text, service))
                return f" ({plain[:200].strip('. ')})"
    return ""


def _asked_wait(service: Service, answer: Answer, cause: str) -> float | None:
    """The seconds that the service wants us to wait, if it says."""
    after = answer.headers.get("retry-after", "").strip()
    if after.isdecimal():
        return float(after)
    if moment := parsedate_tz(after):
        return max(mktime_tz(moment) - time.time(), 1.0)
    periods = [period for word, period in service.quotas if answer.status == 429 and word in cause]
    return periods[0] - time.time() % periods[0] + 2 if periods else None


def _remedy(service: Service, status: int) -> str:
    setting = f"{service.key_setting} in Settings → Options → Advanced"
    if not status:
        return "Check your connection, and the proxy and timeout in Settings → Options → Network."
    if status in (400, 401, 403) and service.key():
        return f"Check your key, which is {setting}."
    if status == 429 and service.takes_key and not service.key():
        return f"{_LATER} A key from the service raises its quota."
    if 400 <= status < 500 and status not in (408, 429):
        return "The service may have changed; update Basinwise, or use your own files."
    return _LATER
