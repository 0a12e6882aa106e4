"""Tables on database servers. A new one is written whole under another name, and then renamed."""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import qgis.core as qgs

_ERRORS = qgs.QgsProviderConnectionException, qgs.QgsException


class ServerTable:
    """The table that an address such as `dbname='water' table="public"."yield"` names."""

    def __init__(self, provider: str, address: str) -> None:
        self._provider, self.address = provider, address
        self._uri = qgs.QgsDataSourceUri(address)
        self._draft = f"basinwise_{uuid.uuid4().hex[:8]}"

    def is_read_by(self, source: str) -> bool:
        def place(uri: qgs.QgsDataSourceUri) -> tuple[str, ...]:
            return uri.host(), uri.service(), uri.database(), uri.schema() or "public", uri.table()

        return place(qgs.QgsDataSourceUri(source)) == place(self._uri)

    def draft(self, fields: qgs.QgsFields, wkb_type: Any, crs: Any) -> qgs.QgsVectorLayerExporter:
        """The sink that fills the table under its other name."""
        uri = qgs.QgsDataSourceUri(self._uri)
        has_shapes = wkb_type != qgs.QgsWkbTypes.Type.NoGeometry
        column = (uri.geometryColumn() or "geom") if has_shapes else ""
        uri.setDataSource(uri.schema(), self._draft, column, "", uri.keyColumn())
        sink = qgs.QgsVectorLayerExporter(uri.uri(False), self._provider, fields, wkb_type, crs)
        if sink.errorMessage():
            raise OSError(sink.errorMessage())
        self._uri.setDataSource(uri.schema(), self._uri.table(), column, "", uri.keyColumn())
        return sink

    def drop_draft(self) -> None:
        with suppress(*_ERRORS):  # It is in its place, or was never made.
            self._connection().dropVectorTable(self._uri.schema(), self._draft)

    @contextmanager
    def replacing(self) -> Iterator[str]:
        """Gives the draft the table's name if the block ends without error. Yields its source."""
        schema, table, earlier = self._uri.schema(), self._uri.table(), f"{self._draft}_old"
        try:
            connection = self._connection()
            exists = connection.tableExists(schema, table)
            with ExitStack() as undo:
                for old, new in [(table, earlier)] * exists + [(self._draft, table)]:
                    connection.renameVectorTable(schema, old, new)
                    undo.callback(connection.renameVectorTable, schema, new, old)
                yield str(self._uri.uri(False))
                if exists:
                    connection.dropVectorTable(schema, earlier)
                undo.pop_all()
        except _ERRORS as error:
            raise OSError(str(error)) from None

    def layer(self, source: str, name: str) -> qgs.QgsVectorLayer:
        return qgs.QgsVectorLayer(source, name, self._provider)

    def _connection(self) -> Any:
        metadata = qgs.QgsProviderRegistry.instance().providerMetadata(self._provider)
        return metadata.createConnection(self.address, {})
