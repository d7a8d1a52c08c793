"""What S3 and its relatives do that a disk does not: folder markers, conditions and round trips."""

import os
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import urlsplit
from uuid import uuid4

import numpy as np
import pytest
import s3fs

import flowplan
from flowplan import FlowplanError
from flowplan.runtime.cluster import local_client
from flowplan.store import arrays, study
from flowplan.store.claims import Claim
from flowplan.store.place import Place, storage_errors
from tests.support.fleets import example


class Proxy(BaseHTTPRequestHandler):
    """Notes each request on its way to moto, and answers conditional writes from a script."""

    protocol_version = "HTTP/1.1"

    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append((self.command, self.path))
        if "If-None-Match" in self.headers and self.server.script:
            status, body = self.server.script.pop(0)
            headers = {"Content-Length": len(body)}
        else:
            moto = HTTPConnection(self.server.moto)
            moto.request(self.command, self.path, body, dict(self.headers))
            answer = moto.getresponse()
            status, headers, body = answer.status, dict(answer.headers), answer.read()
            moto.close()
        self.send_response_only(status)
        for name, value in (headers | {"Connection": "close"}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    do_GET = do_HEAD = do_PUT = do_DELETE = relay  # noqa: N815


@pytest.fixture
def proxy(s3, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as server:
        server.moto = urlsplit(os.environ["AWS_ENDPOINT_URL"]).netloc
        server.requests, server.script = [], []
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.server_port}")
        s3fs.S3FileSystem.clear_instance_cache()
        Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()
    s3fs.S3FileSystem.clear_instance_cache()


@pytest.fixture
def place(s3):
    return Place.of(f"s3://studies/{uuid4().hex}")


@pytest.fixture
def s3_client(s3):
    with local_client(1, "127.0.0.1:0") as client:
        yield client


def error(code, more=""):
    return f"<Error><Code>{code}</Code><Message>No</Message>{more}</Error>".encode()


def mark(place, *folders):
    for folder in folders:
        key = f"{place.url.removeprefix('s3://studies/')}/{folder}"
        s3fs.S3FileSystem().call_s3("put_object", Bucket="studies", Key=key)


def keys(place):
    prefix = place.url.removeprefix("s3://studies/")
    found = s3fs.S3FileSystem().call_s3("list_objects_v2", Bucket="studies", Prefix=prefix)
    return [entry["Key"].removeprefix(prefix) for entry in found.get("Contents", [])]


@pytest.mark.parametrize("folders", [[""], ["", "a/", "a/b/", "c/"], ["a/b/"]])
def test_folder_markers_count_as_nothing(place, folders):
    mark(place, *folders)
    assert (place.names(), place.files(), study.inspect(place)) == ([], [], None)
    place.remove()
    assert keys(place) == []


def test_a_file_among_markers_is_still_found(place):
    mark(place, "", "a/", "b/", "b/c/")
    (place / "b/c/empty").write(b"")
    assert (place.names(), (place / "b/c").names()) == (["a", "b"], ["empty"])
    with pytest.raises(FlowplanError, match="not a flowplan store"):
        study.inspect(place)


def test_a_study_in_folders_that_a_console_made(plan, s3_client, place):
    mark(place, "", "study.zarr/", "study.zarr/routed/")
    options = {"out": place.url, "max_size": 2, "client": s3_client}
    found = plan(example(4), **options)
    # A tool that copies a study may mark every folder.
    mark(place, *{path[: path.rfind("/") + 1] for path in place.files()})
    stored = flowplan.open_study(place.url)
    assert list(stored["plan/flights/fuel_kg"]) == list(found.flights["fuel_kg"])
    for overwrite in (False, True):
        assert plan(example(4), overwrite=overwrite, **options).flights.equals(found.flights)


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"Precondition Failed",
        error("PreconditionFailed"),
        error("ConditionNotMet"),
        error("PreconditionFailed", "<Condition>If-None-Match</Condition>"),
    ],
)
def test_any_412_means_that_another_writer_won(proxy, place, body):
    place.write(b"first")
    proxy.script = [(412, body)]
    place.write(b"second", if_absent=True)
    assert (place.read(), proxy.script) == (b"first", [])


@pytest.mark.parametrize("first", [None, b"first"])
def test_a_conflict_is_tried_again(proxy, place, first):
    if first:
        place.write(first)
    proxy.script = [(409, error("ConditionalRequestConflict")), (409, b"")]
    place.write(b"second", if_absent=True)
    assert (place.read(), proxy.script) == (first or b"second", [])


def test_endless_conflicts_end_in_a_message(proxy, place):
    proxy.script = [(409, error("ConditionalRequestConflict"))] * 20
    with pytest.raises(FlowplanError, match="Cannot use"), storage_errors(place):
        place.write(b"", if_absent=True)
    assert 1 < len(proxy.requests) < 20


@pytest.mark.parametrize("body", [b"", error("NotImplemented")])
def test_a_service_without_conditional_writes_is_refused(proxy, place, body):
    proxy.script = [(501, body)]
    with pytest.raises(FlowplanError, match=r"conditional writes.*--store"):
        Claim(place)
    assert keys(place) == []


def test_a_read_is_one_request(proxy, place):
    arrays.write_chunk(place, (0,), np.arange(3))
    proxy.requests.clear()
    assert list(arrays.read_chunk(place, (0,), np.int64)) == [0, 1, 2]
    assert (place / "absent").read() is None
    assert [method for method, _ in proxy.requests] == ["GET", "GET"]


def test_zarr_reads_a_chunk_in_one_request(proxy, place):
    place.write_all(arrays.table_files("row", {"a": np.arange(3)}))
    proxy.requests.clear()
    assert list(arrays.read_table(place)["a"]) == [0, 1, 2]
    assert [method for method, path in proxy.requests if path.endswith("a/c/0")] == ["GET"]
    assert {method for method, _ in proxy.requests} == {"GET"}
