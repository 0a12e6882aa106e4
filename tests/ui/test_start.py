"""Start a study in the real window, from an empty project to the panel, on the replay server."""

import pytest
from desktop import in_the_window
from headless import Profile
from replay import Reply
from replay_gauges import USGS, serve_erie
from replay_terrain import FREMONT, serve_erie_terrain
from replay_weather import serve_weather

TILES = "https://tile.openstreetmap.org/"
FREMONT_KM2 = 3240  # The USGS's 1,251 mi².


@pytest.mark.thorough
def test_a_study_starts_from_an_empty_project(here, replay, data):
    def stall(_):
        (here / "stalled").touch()
        return Reply("{}", cut_at=0, stall=60)

    def reply_to(request, usual=replay.reply_to):
        if not (here / "pressed").exists() or (here / "downloaded").exists():
            unasked.add(request.host)
        return usual(request)

    unasked, replay.reply_to = set(), reply_to
    serve_erie_terrain(replay, data)
    serve_weather(replay, data)
    serve_erie(replay, data)
    replay.fail("https://data.hydrosheds.org/", stall)
    replay.fail(USGS, Reply({"code": "400", "description": "Not today"}, 400), times=2)
    profile = Profile(here / "home")
    profile.environment |= {**replay.environment, "PLACE": f"{FREMONT[0]},{FREMONT[1]}"}
    seen = in_the_window(profile, "in_desktop_start.py")

    assert not seen["starts without a place"]
    assert seen["base map"] == [["© OpenStreetMap contributors"], False]
    assert seen["place"] == pytest.approx(FREMONT, abs=0.001)
    assert unasked == {"tile.openstreetmap.org"}
    for request in replay.requests:
        assert request.url.startswith(TILES) or request.host in seen["recipients"]
        assert ("my-secret" in str(request)) == request.url.startswith(USGS)
    assert all("MB" in note for note in seen["sources"].values())

    assert seen["cancelled"].startswith("Cancelled")
    assert not seen["left by the cancelled run"]
    assert "USGS" in seen["failed"]
    assert "WITH_GAUGES" not in seen["failed"]
    assert (seen["offered"], seen["failed again"]) == ("&Try again", seen["failed"])
    basin = pytest.approx(FREMONT_KM2, rel=0.05)
    assert seen["without gauges"] == ["rivers.basinwise", basin]
    assert seen["with gauges"] == ["rivers_2.basinwise", basin]
    assert seen["gauges at first"] == 0 < seen["gauges then"]
    assert seen["layers"] == ["Rivers 2", "© OpenStreetMap contributors"]
    ran = [command.split('"')[1] for command in seen["history"]]
    assert (ran.count("basinwise:downloaddata"), ran.count("basinwise:riverflows")) == (5, 2)
    assert "my-secret" not in str(seen["history"])

    assert seen["lacking"] == ["Still to choose: DEM, Gauges, Flows.", False]
    assert seen["id field"] == "station_id"
    assert seen["own recipients"] == "Nothing is sent anywhere."
    assert seen["own files"][0] == "rivers.basinwise"
    assert seen["metres from the town"] < 1000
    assert seen["own folder"] == ["rivers.basinwise", "rivers.gpkg", "rivers.html"]
