"""The script that checks the services, against their replay."""

from basinwise.algorithms.io.services.catalog import HYDROSHEDS, USGS
from replay import Reply
from replay_gauges import serve_erie
from replay_weather import serve_weather


def test_each_service_gets_its_verdict(replay, data, capsys):
    from check_services import ARCHIVES, GAUGES, failures

    serve_erie(replay, data)
    serve_weather(replay, data)
    replay.route(HYDROSHEDS.base, Reply(b"PK\x03\x04", 206))
    replay.route(HYDROSHEDS.base + ARCHIVES[2], "<html>")
    count, lines = failures(replay.web()), capsys.readouterr().out.splitlines()
    failed = [line[8:].partition(":")[0] for line in lines if line.startswith("FAILED")]
    # The replay has no peaks of these two gauges, and nothing of Europe.
    assert failed == [ARCHIVES[2], *(service.name for service in GAUGES)]
    assert (count, len(lines)) == (5, 9)
    assert "no peaks of SANDUSKY" in lines[5]
    assert "no peaks of NITH" in lines[6]
    assert all(request.headers["range"] for request in replay.asked(HYDROSHEDS.base))


def test_a_gauge_with_flows_and_peaks_passes(replay, data, monkeypatch):
    from check_services import GAUGES, one_gauge

    serve_erie(replay, data)
    monkeypatch.setitem(GAUGES, USGS, (-82.909, 42.596))  # The Clinton at Mt. Clemens
    assert "366 days" in one_gauge(replay.web(), USGS)
