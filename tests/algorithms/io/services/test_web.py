"""Downloads through QGIS's network manager, from a server on loopback that misbehaves."""

import gzip
import io
import os
import threading
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate

import pytest
from basinwise.algorithms.io.log import Cancelled
from basinwise.algorithms.io.services.catalog import HYDROSHEDS, OPEN_METEO, POWER, USGS
from basinwise.algorithms.io.services.web import ServiceError, Web, mirrored
from basinwise.core import InputError
from full_disk import size_limit
from qgis.core import QgsApplication, QgsNetworkAccessManager, QgsProcessingFeedback
from qgis.PyQt.QtCore import Qt, QUrl
from replay import Reply

DATA = {"rows": list(range(100))}
HTML = "\n<!DOCTYPE html><title>Sign in</title>"
KEY = "k3y+s3cret"
ELSEWHERE = "https://elsewhere.invalid/"


def kept(replay):
    return [path for path in replay.cache.rglob("*") if path.is_file()]


def archive(size=1000):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as file:
        file.writestr("tile.tif", bytes(size))
    return content.getvalue()


def moved(to):
    return Reply("Moved", 302, {"Location": to})


def all_pages(replay):
    pages = replay.web().pages(USGS, "p1", lambda page: page.get("next"), lambda page: page["n"])
    return [page["n"] for _, page in pages]


@pytest.fixture
def waits(monkeypatch):
    seconds = []
    monkeypatch.setattr(Web, "_wait", lambda _, wait: seconds.append(wait))
    return seconds


@pytest.fixture
def impatient(qgis):
    before = QgsNetworkAccessManager.timeout()
    QgsNetworkAccessManager.setTimeout(400)
    yield
    QgsNetworkAccessManager.setTimeout(before)


@pytest.fixture
def keys(qgis):
    for service in (USGS, OPEN_METEO):
        service.save_key(f" {KEY}\n")
    yield
    for service in (USGS, OPEN_METEO):
        service.save_key("")


def test_an_answer_is_downloaded_once_until_it_has_aged_or_is_damaged(replay):
    replay.route(POWER.base, DATA)
    assert [replay.web().json(POWER, "point?x=1") for _ in range(2)] == [DATA] * 2
    assert [request.url for request in replay.requests] == [f"{POWER.base}point?x=1"]
    os.utime(*kept(replay), (0, 0))
    replay.web().get(POWER, "point?x=1").write_text('{"ro')
    assert replay.web().json(POWER, "point?x=1") == DATA
    assert len(replay.requests) == 3


def test_a_worker_gets_a_large_body_with_progress(replay):
    body, shares = archive(20_000_000), []
    replay.route(HYDROSHEDS.base, body)
    with ThreadPoolExecutor() as workers:
        path = workers.submit(replay.web(progress=shares.append).get, HYDROSHEDS, "a.zip").result()
    assert path.read_bytes() == body
    assert shares == sorted(shares)
    assert len([share for share in shares if 0 < share < 1]) > 0
    assert shares[-1] == 1


def test_a_worker_asks_many_times_while_the_main_thread_handles_events(replay):
    replay.route(POWER.base, DATA)
    web = replay.web()
    web.get(POWER, "first")
    with ThreadPoolExecutor(1) as worker:
        answers = [worker.submit(web.json, POWER, str(number)) for number in range(500)]
        while not answers[-1].done():
            QgsApplication.processEvents()
            time.sleep(0.01)
    assert [answer.result() for answer in answers] == [DATA] * 500


def test_a_compressed_answer_is_whole(replay):
    replay.route(POWER.base, Reply(gzip.compress(b'{"a": 1}'), 200, {"Content-Encoding": "gzip"}))
    assert replay.web().json(POWER, "a") == {"a": 1}


@pytest.mark.parametrize(
    ("name", "reply", "words", "tries"),
    [
        ("a", Reply(HTML, 503), "answered 503. Try again later", 4),
        ("a", Reply({"error": {"message": "Slow down"}}, 429), r"429 \(Slow down\).*A key", 4),
        ("a", Reply("", 429, {"Retry-After": 40_000}), "429", 1),
        ("a", Reply("", 429, {"Retry-After": 0}), "429", 7),
        ("a", Reply(HTML, 404), "404.*your own files", 1),
        ("a", Reply(HTML, 401, {"WWW-Authenticate": "Bearer"}), "401", 1),
        ("a", Reply(HTML), "a web page", 1),
        ("a", Reply(b""), "empty", 1),
        ("a", Reply(b"", 204), "204", 1),
        ("a", Reply({}), "lacks the data", 1),
        ("a", Reply({"error": True}), "lacks the data", 1),
        ("a", Reply(DATA, cut_at=50), "cut", 4),
        ("a", Reply(DATA, cut_at=50, states_length=False), "cut", 4),
        ("a", moved("a"), "circle", 6),
        ("a", moved(ELSEWHERE), "another host", 1),
        ("a.zip", Reply(HTML), "a web page", 1),
        ("a.zip", Reply(archive(), cut_at=500), "cut", 4),
        ("a.zip", Reply(archive(), cut_at=500, states_length=False), "cut", 4),
        ("a.zip", Reply(archive().replace(bytes(99), b"x" * 99)), "damaged", 4),
    ],
)
def test_what_is_no_data_is_refused_and_not_kept(replay, name, reply, words, tries):
    replay.route(USGS.base, reply)
    with pytest.raises(ServiceError, match=f"USGS Water Data .*{words}"):
        replay.web().get(USGS, name)
    assert len(replay.requests) == tries
    assert not kept(replay)


@pytest.mark.parametrize(
    "fault", [Reply(HTML, 500), Reply(DATA, cut_at=9), Reply(DATA, cut_at=9, stall=9)]
)
def test_a_passing_fault_is_overcome(replay, impatient, fault):
    replay.route(POWER.base, DATA)
    replay.fail(POWER.base, fault)
    web = replay.web()
    assert web.json(POWER, "a") == DATA
    assert not web.log.notes + web.log.warnings


def test_it_waits_as_long_as_it_is_told(replay, waits):
    replay.route(OPEN_METEO.base, DATA)
    for after in (1336, formatdate(time.time() + 600, usegmt=True)):
        replay.fail(OPEN_METEO.base, Reply("", 429, {"Retry-After": after}))
    replay.fail(OPEN_METEO.base, Reply({"reason": "Hourly API request limit exceeded."}, 429))
    assert replay.web().json(OPEN_METEO, "a") == DATA
    assert waits[:2] == [1336, pytest.approx(600, abs=30)]
    assert (time.time() + waits[2]) % 3600 < 30


def test_a_quota_of_each_minute_is_waited_for_by_every_request(replay, waits):
    replay.route(OPEN_METEO.base, DATA)
    for number in range(8):
        replay.fail(OPEN_METEO.base, Reply({"reason": "Minutely API request limit exceeded"}, 429))
        replay.web().get(OPEN_METEO, str(number))
    assert len(waits) == 8
    assert max(waits) <= 62


def test_redirects_are_followed_and_only_fixed_files_may_lie_elsewhere(replay):
    replay.route(f"{POWER.base}a", moved("/b"))
    replay.route(f"https://{POWER.host}/b", moved(mirrored(f"{POWER.base}c")))
    replay.route(f"{POWER.base}c", DATA)
    replay.route(HYDROSHEDS.base, moved(f"{ELSEWHERE}copy"))
    replay.route(ELSEWHERE, archive())
    assert replay.web().json(POWER, "a") == DATA
    assert replay.web().get(HYDROSHEDS, "a.zip").read_bytes() == archive()


def test_an_absent_file_is_asked_for_once_a_day(replay):
    assert [replay.web().get_if_there(HYDROSHEDS, "a.zip") for _ in range(2)] == [None, None]
    assert len(replay.requests) == 1
    os.utime(*kept(replay), (0, 0))
    replay.route(HYDROSHEDS.base, archive())
    assert kept(replay) != [replay.web().get_if_there(HYDROSHEDS, "a.zip")] == kept(replay)


def test_pages_go_on_where_they_stopped(replay):
    replay.route(f"{USGS.base}p1", {"n": 1, "next": f"{USGS.base}p2".replace("https", "http")})
    replay.route(f"{USGS.base}p2", {"n": 2})
    replay.fail(f"{USGS.base}p2", Reply("", 502), times=4)
    with pytest.raises(ServiceError, match="502"):
        all_pages(replay)
    assert all_pages(replay) == [1, 2]
    assert len(replay.asked(f"{USGS.base}p1")) == 1


@pytest.mark.parametrize(
    ("link", "words"),
    [
        (ELSEWHERE, "another host, elsewhere.invalid"),
        ("missing", "404"),
        ("empty", "empty"),
        ("other", "lacks the data"),
        ("p1", "circle"),
    ],
)
def test_pages_that_do_not_end_properly_are_refused_and_not_kept(replay, link, words):
    replay.route(f"{USGS.base}p1", {"n": 1, "next": link})
    replay.route(f"{USGS.base}empty", b"")
    replay.route(f"{USGS.base}other", {"code": "NoApplicableCode"})
    with pytest.raises(ServiceError, match=words):
        all_pages(replay)
    assert not kept(replay)
    assert not replay.asked(ELSEWHERE)


@pytest.mark.parametrize(
    "reply", [Reply(DATA, cut_at=9, stall=50), Reply("", 429, {"Retry-After": 50})]
)
def test_a_cancel_ends_a_download_or_a_wait(replay, reply):
    feedback = QgsProcessingFeedback()
    replay.route(POWER.base, lambda _: threading.Timer(0.2, feedback.cancel).start() or reply)
    with ThreadPoolExecutor() as workers, pytest.raises(Cancelled):
        workers.submit(replay.web(feedback).get, POWER, "a").result(20)
    assert len(replay.requests) == 1
    assert not kept(replay)


@pytest.mark.parametrize("size", [2000, 2_000_000])
def test_a_full_disk_is_named_and_not_blamed_on_the_service(replay, size):
    replay.route(HYDROSHEDS.base, archive(size))
    with pytest.raises(InputError, match="make room") as refusal, size_limit(replay.cache, 1000):
        replay.web().get(HYDROSHEDS, "a.zip")
    assert not isinstance(refusal.value, ServiceError)
    assert not kept(replay)


def test_a_key_goes_to_its_own_service_and_stays_out_of_both_caches(replay, keys):
    replay.route("https://", Reply(DATA, 200, {"Cache-Control": "max-age=9999", "ETag": '"1"'}))
    for service in (USGS, OPEN_METEO, POWER):
        replay.web().get(service, "a?b=1")
    usgs, open_meteo, power = replay.requests
    assert usgs.headers["x-api-key"] == open_meteo.query["apikey"] == KEY
    assert open_meteo.host == "customer-archive-api.open-meteo.com"
    assert "s3cret" not in f"{usgs.url} {power} {kept(replay)}"
    own_cache = QgsNetworkAccessManager.instance().cache()
    assert not own_cache.metaData(QUrl(mirrored(open_meteo.url))).isValid()
    assert not any(b"s3cret" in path.read_bytes() for path in kept(replay))


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda asked: Reply({"reason": f"{KEY} in {asked.url}"}, 403), "Check your key"),
        (lambda asked: Reply({"reason": asked.url}, 500), "500"),
        (Reply(DATA, cut_at=0, stall=9), "sent nothing.*timeout"),
    ],
)
def test_a_key_reaches_no_log_and_no_error(replay, keys, impatient, answer, words):
    feedback, logged = QgsProcessingFeedback(), []
    signal = QgsApplication.messageLog().messageReceived
    link = signal.connect(lambda text, *_: logged.append(text), Qt.ConnectionType.DirectConnection)
    replay.route("https://", answer)
    with pytest.raises(ServiceError, match=words) as refusal:
        replay.web(feedback).get(OPEN_METEO, "a?b=1")
    QgsApplication.messageLog().disconnect(link)
    assert "s3cret" not in f"{refusal.value} {feedback.textLog()} {logged}"
    assert not kept(replay)
