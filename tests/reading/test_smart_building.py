"""Fetching the demo, against a server on loopback and a made-up archive."""

import hashlib
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

import rdfa_core as rdfa
from rdfa_core.reading import smart_building


def member(seed):
    values = np.random.default_rng(seed).integers(1, 90, (30, 22))
    header = "#  1:Date 2:Time " + " ".join(f"{number}:Sensor" for number in range(3, 25))
    rows = [f"13/03/2012 10:{minute:02} {' '.join(map(str, row))}" for minute, row in enumerate(values)]
    return "\n".join([header, *rows, ""]).encode()


def archive(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as opened:
        for name, content in members.items():
            opened.writestr(name, content)
    return buffer.getvalue()


MEMBERS = {name: member(seed) for seed, name in enumerate(smart_building.CHECKSUMS)}


@pytest.fixture
def site(tmp_path, monkeypatch):
    """What the server answers with, and how often it was asked."""
    state, release = {"status": 200, "body": archive(MEMBERS), "requests": 0}, threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state["requests"] += 1
            if state["status"] is None:
                release.wait(30)
                return
            self.send_response(state["status"])
            self.end_headers()
            self.wfile.write(state["body"])

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.delenv("RDFA_DATA_DIR", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(smart_building, "URL", f"http://127.0.0.1:{server.server_port}/sml2010.zip")
        monkeypatch.setattr(smart_building, "cache_folder", lambda: tmp_path / "cache")
        sums = {name: hashlib.sha256(content).hexdigest() for name, content in MEMBERS.items()}
        monkeypatch.setattr(smart_building, "CHECKSUMS", sums)
        yield state
        release.set()
        server.shutdown()


def test_it_is_downloaded_only_on_request_and_only_once(site):
    with pytest.raises(rdfa.RdfaError, match="download=True"):
        rdfa.load_smart_building()
    assert site["requests"] == 0
    train, validation = rdfa.load_smart_building(download=True)
    assert train["Wind (cm/s)"].tolist() == (100 * np.random.default_rng(0).integers(1, 90, (30, 22))[:, 11]).tolist()
    assert rdfa.load_smart_building(download=True)[1].equals(validation) and site["requests"] == 1


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"status": 404}, "download failed"),
        ({"status": None}, "Timeout"),
        ({"body": b"<html>sign in</html>"}, "not the SML2010 zip"),
        ({"body": archive(MEMBERS | {"NEW-DATA-2.T15.txt": b"changed"})}, "checksum of NEW-DATA-2"),
    ],
)
def test_a_bad_download_is_named_and_leaves_nothing(site, monkeypatch, answer, message):
    site.update(answer)
    if site["status"] is None:
        monkeypatch.setattr(smart_building, "_TIMEOUT_SECONDS", 0.2)
    with pytest.raises(rdfa.RdfaError, match=message):
        rdfa.load_smart_building(download=True)
    assert not smart_building.cache_folder().exists()
