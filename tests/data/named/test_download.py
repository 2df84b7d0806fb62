import bz2
import gzip
import hashlib
import lzma
import ssl
import subprocess
import sys
import threading
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from ipaddress import ip_address
from pathlib import Path
from types import SimpleNamespace

import certifi
import numpy as np
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from support import SHARED, needs_real_data

from aide_repro.data import Source, identity, load, named_settings
from aide_repro.data.named import download, subsets
from aide_repro.errors import UserError

BODY = bz2.compress("".join(f"{row % 2} {row + 1}:{row + 1}\n" for row in range(400)).encode())
DIGEST = hashlib.sha256(BODY).hexdigest()
FASHION = Path("/usr/share/datasets/fashion-mnist")
PEM = serialization.Encoding.PEM


class Handler(BaseHTTPRequestHandler):
    """Answers by the server's script, an action per request, and properly once that has run out."""

    def do_GET(self):
        if self.server.folder:
            self.server.body = (self.server.folder / self.path.rpartition("/")[2]).read_bytes()
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        self.server.starts.append(start)
        action = self.server.script.pop(0) if self.server.script else "serve"
        if isinstance(action, tuple):
            self.send_response(action[0])
            self.send_header("Retry-After", action[1])
            return self.end_headers()
        if isinstance(action, int) or start >= len(self.server.body):
            return self.send_error(action if isinstance(action, int) else 416)
        if action in ("no ranges", "page"):
            start = 0
        body = b"<html>Sign in</html>" if action == "page" else self.server.body[start:]
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:100] if action == "cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(download, "PAUSES", (0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.script, server.starts, server.body, server.folder = [], [], BODY, None
        url = f"http://127.0.0.1:{server.server_port}/toy.bz2"
        monkeypatch.setattr(subsets, "HOST", f"http://127.0.0.1:{server.server_port}")
        server.source = Source("toy", file="toy.bz2", url=url, sha256=DIGEST, rows=400)
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.mark.parametrize("sha256", [DIGEST, None])
@pytest.mark.parametrize(
    ("left_over", "script", "starts"),
    [
        (b"", [], [0]),
        (b"", ["cut"] * 4, [0, 100, 200, 300, 400]),
        (b"", [503, "cut", "no ranges"], [0, 0, 100]),
        (BODY[:50], [], [50]),
        (BODY, [], [len(BODY)]),
        (b"of another file", [], [15, 0]),
    ],
    ids=["plain", "cut often", "no ranges", "resumed", "whole already", "stale part"],
)
def test_downloads_resume_and_retry(server, tmp_path, left_over, script, starts, sha256):
    server.script += script
    (tmp_path / "toy.bz2.part").write_bytes(left_over)
    for _ in range(2):
        assert identity(replace(server.source, sha256=sha256), str(tmp_path), tmp_path)["digest"] == DIGEST
    assert server.starts == starts
    assert [path.name for path in tmp_path.glob("toy*")] == ["toy.bz2"]


@pytest.mark.parametrize(
    ("script", "change", "cause"),
    [
        ([404], {}, "404"),
        ([503] * 3, {}, "503"),
        ([429] * 3, {}, "429.*limits downloads, usually for some minutes"),
        ([(429, "3600")], {}, "asks to wait 60 minutes"),
        (["page"] * 2, {}, "wrong SHA-256"),
        (["page"] * 2, {"sha256": None}, "1 rows, not 400"),
    ],
)
def test_a_failure_leaves_nothing_and_says_what_to_put_where(server, tmp_path, script, change, cause):
    server.script += script
    with pytest.raises(UserError, match=f"{cause}.* put toy.bz2 in {tmp_path}"):
        identity(replace(server.source, **change), str(tmp_path), tmp_path)
    assert not list(tmp_path.glob("toy*"))


@pytest.mark.parametrize(
    ("script", "waits"),
    [
        ([(429, "40"), (503, "7")], [40, 7]),
        ([(403, "Thu, 01 Jan 1970 00:01:30 GMT")], [60]),
        ([429, (429, "soon")], [15, 45]),
    ],
)
def test_a_server_that_limits_downloads_is_waited_for(server, tmp_path, monkeypatch, caplog, script, waits):
    server.script, slept = script, []
    monkeypatch.setattr(download, "PAUSES", (1, 3))
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=slept.append, time=lambda: 30))
    assert identity(server.source, str(tmp_path), tmp_path)["digest"] == DIGEST
    assert slept == waits and f"Waiting {waits[0]} s" in caplog.text


@needs_real_data
@pytest.mark.parametrize(("name", "rows"), [("a9a", 32_561), ("w8a", 49_749 - 4203), ("mushrooms", 8124)])
def test_a_small_set_is_the_same_downloaded_or_as_a_compressed_copy(server, tmp_path, name, rows):
    server.body = lzma.decompress((SHARED / f"{name}.xz").read_bytes())
    source = Source(**named_settings(name) | {"url": server.source.url})
    at_hand = identity(source, str(SHARED), tmp_path)
    assert not server.starts
    assert identity(source, str(tmp_path), tmp_path) == at_hand and (tmp_path / name).read_bytes() == server.body
    assert load(source, str(SHARED), tmp_path / "cache", classification=True).n == rows


@needs_real_data
def test_news20_is_downloaded_and_checked(server, tmp_path):
    server.body = (SHARED / "news20.bz2").read_bytes()
    source = Source(**named_settings("news20") | {"url": server.source.url})
    data = load(source, str(tmp_path), tmp_path / "cache", classification=True, multiclass=True)
    assert (data.n, data.d, data.outputs) == (15_935, 62_062, 20)


@pytest.mark.skipif(not FASHION.is_dir(), reason="needs Debian's dataset-fashion-mnist")
def test_fashion_mnist_is_downloaded_and_checked_with_its_test_rows(server, tmp_path):
    server.folder = FASHION
    source = Source(**named_settings("fashion_mnist") | {"rows": 600, "normalize": "none", "bias": False})
    data = load(source, str(tmp_path), tmp_path / "cache", classification=True, multiclass=True)
    assert len(server.starts) == 4 and (data.n, data.test.n, data.outputs) == (600, 100, 10)
    pixels = np.frombuffer(gzip.decompress((FASHION / "t10k-images-idx3-ubyte.gz").read_bytes())[16:], np.uint8)
    labels = gzip.decompress((FASHION / "t10k-labels-idx1-ubyte.gz").read_bytes())[8:]
    label_of = dict(zip(map(bytes, pixels.reshape(-1, 784)), labels, strict=True))
    assert [label_of[bytes(row)] for row in data.test.matrix().toarray().astype(np.uint8)] == data.test.y.tolist()

    (tmp_path / "train-labels-idx1-ubyte.gz").write_bytes(gzip.compress(bytes(60_008)))
    with pytest.raises(UserError, match=r"train-labels.*SHA-256 differs\. Delete it"):
        identity(source, str(tmp_path), tmp_path / "cache")


@needs_real_data
@pytest.mark.parametrize(("name", "downloads"), [("realsim_subset", 1), ("url_subset", 5)])
def test_a_built_subset_has_the_identity_of_its_recorded_file(server, tmp_path, name, downloads):
    server.folder, source = SHARED / "sources", Source(**named_settings(name))
    (tmp_path / "Day2_mini.svm").symlink_to(server.folder / "Day2_mini.svm")
    for _ in range(2):
        assert identity(source, str(tmp_path), tmp_path) == identity(source, str(SHARED), tmp_path)
    assert len(server.starts) == downloads
    assert (tmp_path / source.file).with_suffix("").read_bytes() == lzma.decompress((SHARED / source.file).read_bytes())


@needs_real_data
@pytest.mark.slow
def test_the_rcv1_subset_starts_as_its_recorded_file_does():
    """All of it takes half a minute, and is verified by its digest whenever it is built."""
    recipe = subsets.RECIPES[named_settings("rcv1_subset")["sha256"]]
    built = "".join(recipe.lines([SHARED / "sources/rcv1sub1.rda"])).encode()
    assert built.count(b"\n") > 5000 and lzma.decompress((SHARED / "rcv1_subset.binary.xz").read_bytes()).startswith(
        built
    )


def test_a_wrong_original_is_named(server, tmp_path):
    (tmp_path / "real-sim_small_3K").write_text("1 1:1")
    with pytest.raises(UserError, match="real-sim_small_3K is not an original of realsim_subset"):
        identity(Source(**named_settings("realsim_subset")), str(tmp_path), tmp_path)


def test_a_compressed_copy_is_verified(server, tmp_path):
    (tmp_path / "toy.bz2.xz").write_bytes(lzma.compress(b"1 1:1"))
    with pytest.raises(UserError, match=r"toy\.bz2\.xz is not the file of dataset=toy"):
        identity(server.source, str(tmp_path), tmp_path)


def test_a_server_that_is_down(server, tmp_path):
    server.shutdown()
    server.server_close()
    with pytest.raises(UserError, match=f"refused.* put toy.bz2 in {tmp_path}"):
        identity(server.source, str(tmp_path), tmp_path)


def certificate(subject, key, root_key, extension):
    """Without key identifiers, as old roots are."""
    subject, issuer = (x509.Name.from_rfc4514_string(f"CN={name}") for name in (subject, "root"))
    now, day = datetime.now(UTC), timedelta(1)
    builder = x509.CertificateBuilder(issuer, subject, key.public_key(), 1, now - day, now + day)
    return builder.add_extension(extension, True).sign(root_key, hashes.SHA256()).public_bytes(PEM)


def secured(server, folder, address):
    """The source, served with a certificate for this address that folder/root.pem vouches for."""
    root_key, key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    (folder / "root.pem").write_bytes(certificate("root", root_key, root_key, x509.BasicConstraints(True, None)))
    leaf = certificate("toy", key, root_key, x509.SubjectAlternativeName([x509.IPAddress(ip_address(address))]))
    secret = key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / "server.pem").write_bytes(secret + leaf)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "server.pem")
    accept = server.get_request
    server.get_request = lambda: (context.wrap_socket(accept()[0], server_side=True), ("127.0.0.1", 0))
    return replace(server.source, url=server.source.url.replace("http", "https"))


@pytest.mark.parametrize("trusted_by", ["the system", "certifi"])
def test_an_old_root_is_accepted_under_strict_defaults(server, tmp_path, monkeypatch, trusted_by):
    def as_in_python_3_13(default=ssl.create_default_context):
        context = default()
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    if trusted_by == "certifi":
        monkeypatch.setattr(certifi, "where", lambda: str(tmp_path / "root.pem"))
    else:
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "root.pem"))
    assert identity(secured(server, tmp_path, "127.0.0.1"), str(tmp_path), tmp_path)["digest"] == DIGEST


@pytest.mark.parametrize(("address", "cause"), [("127.0.0.1", "issuer"), ("127.0.0.2", "mismatch")])
def test_a_bad_certificate_is_refused_and_named(server, tmp_path, monkeypatch, address, cause):
    if cause == "mismatch":
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "root.pem"))
    with pytest.raises(UserError, match=f"certificate cannot be verified .*{cause}.*SSL_CERT_FILE"):
        identity(secured(server, tmp_path, address), str(tmp_path), tmp_path)
    assert not server.starts and not list(tmp_path.glob("toy*"))


def test_an_unwritable_data_dir_is_named(server, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(UserError, match="data_dir to a folder that is writable"):
        identity(server.source, str(tmp_path / "file/data"), tmp_path)


def test_two_processes_share_one_download_and_one_copy(server, tmp_path, monkeypatch):
    monkeypatch.setenv("AIDE_REPRO_DATA", str(tmp_path))
    server.script += ["cut"]  # the pause after it keeps the first process at work while the second arrives
    code = f"from aide_repro.data import *; load({server.source!r}, None, 'cache', classification=True)"
    command = [sys.executable, "-c", code]
    with subprocess.Popen(command, cwd=tmp_path) as first, subprocess.Popen(command, cwd=tmp_path) as second:
        assert first.wait() == second.wait() == 0
    assert server.starts == [0, 100]
    assert len(list(tmp_path.glob("cache/*/values.bin"))) == 1
    assert load(server.source, None, tmp_path / "cache", classification=True).n == 400
