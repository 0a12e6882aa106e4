"""Downloads through QGIS's network manager, from a server on loopback that misbehaves."""

from basinwise.algorithms.io.services.catalog import POWER


def test_an_answer_is_downloaded_once(replay):
    replay.route(POWER.base, {"a": 1})
    assert [replay.web().json(POWER, "point?x=1") for _ in range(2)] == [{"a": 1}] * 2
    assert [request.url for request in replay.requests] == [f"{POWER.base}point?x=1"]
