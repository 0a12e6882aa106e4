"""A table written into a GeoPackage that exists is the one that a new file gets."""

import sqlite3
from contextlib import closing

import pytest
from osgeo import ogr


@pytest.mark.parametrize("counts_rows", ["YES", "NO"])
def test_a_table_is_the_same_in_an_existing_package_as_in_a_new_one(qgis, here, counts_rows):
    folder, days = here / "l'été", range(1, 29)
    folder.mkdir()
    rows = "".join(f"007,2001-02-{day:02d},{day / 8 if day != 9 else ''}\n" for day in days)
    (here / "f.csv").write_text("station_id,date,flow_m3s\n" + rows)
    old, new, name = folder / "old.gpkg", folder / "new.gpkg", "Tom's flows"
    package = ogr.GetDriverByName("GPKG").CreateDataSource(
        str(old), [f"ADD_GPKG_OGR_CONTENTS={counts_rows}"]
    )
    package.CreateLayer("mine", geom_type=ogr.wkbPoint)
    del package
    for path in (new, old, old):
        qgis.run("importflows", INPUT="f.csv", OUTPUT=f"{path}|layername={name}")

    def table(path):
        with closing(sqlite3.connect(path)) as database:
            return database.execute("""SELECT * FROM "Tom's flows" """).fetchall()

    assert table(old) == table(new)
    package = ogr.Open(str(old), update=True)
    layer = package.GetLayerByName(name)
    assert (package.GetLayerCount(), layer.GetFeatureCount()) == (2, len(table(new)))
    del layer, package
    with closing(sqlite3.connect(old)) as database, database:  # As another program would.
        database.execute("""DELETE FROM "Tom's flows" WHERE fid = 1""")
    package = ogr.Open(str(old))
    assert package.GetLayerByName(name).GetFeatureCount() == len(table(new)) - 1 > 20
