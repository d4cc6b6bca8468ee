"""Arrow requests, made with pyarrow."""

import json

import pyarrow

MEDIA_TYPE = "application/vnd.apache.arrow.stream"
HEADERS = {"Content-Type": MEDIA_TYPE}


def stream(columns, fields, rows_a_batch=None, compression=None, **options):
    table = pyarrow.table(columns)
    metadata = (table.schema.metadata or {}) | {b"request": json.dumps(fields)}
    table = table.replace_schema_metadata(metadata)
    sink, options = (
        pyarrow.BufferOutputStream(),
        pyarrow.ipc.IpcWriteOptions(compression=compression, **options),
    )
    with pyarrow.ipc.new_stream(sink, table.schema, options=options) as writer:
        writer.write_table(table, rows_a_batch)
    return sink.getvalue().to_pybytes()


def table_of(reply):
    assert reply.headers["content-type"] == MEDIA_TYPE, reply.text
    return pyarrow.ipc.open_stream(reply.content).read_all()
