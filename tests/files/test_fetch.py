"""Downloads, from a server of the test's own on the loopback address."""

import hashlib
import importlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from cflib.errors import CflibError

fetching = importlib.import_module("cflib.files.fetch")
CONTENT = b"a fleet"


@pytest.fixture
def site(tmp_path, monkeypatch):
    site = SimpleNamespace(content=CONTENT, cuts=0, requests=[], cache=tmp_path / "cache")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            site.requests.append(self.path)
            self.send_response(200 if site.content else 404)
            self.send_header("Content-Length", str(len(site.content)))
            self.end_headers()
            self.wfile.write(site.content[:3] if len(site.requests) <= site.cuts else site.content)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        benchmark = fetching.Benchmark("tiny", hashlib.sha256(CONTENT).hexdigest())
        monkeypatch.setattr(fetching, "SOURCE", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setattr(fetching, "BENCHMARKS", {"uc/tiny": benchmark})
        monkeypatch.setattr(fetching, "cache_folder", lambda: site.cache)
        monkeypatch.setattr("pooch.core.time", SimpleNamespace(sleep=lambda _: None))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("CFLIB_DATA", raising=False)
        yield site
        server.shutdown()


def test_a_file_is_downloaded_once_and_again_if_damaged(site):
    (path,) = fetching.fetch()
    assert (path, path.read_bytes()) == (site.cache / "ucjl/tiny/2017-02-01.json.gz", CONTENT)
    assert fetching.fetch() == [path] and site.requests == ["/tiny/2017-02-01.json.gz"]
    path.write_bytes(b"a fl")
    assert fetching.fetch()[0].read_bytes() == CONTENT


def test_a_cut_connection_is_tried_again(site):
    site.cuts = 2
    assert fetching.fetch()[0].read_bytes() == CONTENT and len(site.requests) == 3


@pytest.mark.parametrize(
    ("content", "cuts", "message"),
    [(b"another fleet", 0, "SHA-256"), (b"", 0, "404"), (CONTENT, 3, "was cut"), (CONTENT * 3, 0, "more than 20 b")],
)
def test_a_bad_download_names_its_cause_and_leaves_nothing(site, monkeypatch, content, cuts, message):
    monkeypatch.setattr(fetching, "MAX_DOWNLOAD_BYTES", 20)
    site.content, site.cuts = content, cuts
    with pytest.raises(CflibError, match=message):
        fetching.fetch()
    assert not any(path.is_file() for path in site.cache.rglob("*"))


def test_a_cache_that_cannot_be_written_is_named(site):
    site.cache.write_text("a file, where the folder should be")
    with pytest.raises(CflibError, match="cache.ucjl"):
        fetching.fetch()


def test_cflib_data_comes_first(site, tmp_path, monkeypatch):
    path = tmp_path / "own/ucjl/tiny/2017-02-01.json.gz"
    path.parent.mkdir(parents=True)
    path.write_bytes(CONTENT)
    monkeypatch.setenv("CFLIB_DATA", str(tmp_path / "own"))
    assert fetching.fetch() == [path] and not site.requests
