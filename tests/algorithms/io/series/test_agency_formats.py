"""Each agency's layout is read right, or refused with a remedy that works."""

import pytest
from embedded import Refused
from files import read_layer

from .agency_formats import FILES


@pytest.mark.parametrize("source", FILES)
def test_an_agency_file_gives_its_flows(qgis, here, source):
    file = FILES[source]
    path, output = here / file.name, here / "flows.gpkg"
    path.write_bytes(file.text.encode(file.encoding))

    if file.refusal:
        with pytest.raises(Refused, match=file.refusal):
            qgis.run("importflows", INPUT=path, OUTPUT=output)
        if not file.settled_by:
            return

    qgis.run("importflows", INPUT=path, OUTPUT=output, **(file.settled_by or {}))
    table = read_layer(output)
    assert sorted(zip(table.station_id, table.date, table.flow_m3s.round(9))) == sorted(file.rows)
