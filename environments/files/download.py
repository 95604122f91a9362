"""OR-Library's files, fetched on request. Nothing else in the project uses the network."""

import http.client
import os
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

from environments.errors import InputError, unknown
from environments.files.layouts import orlib
from environments.files.text import decode_text
from environments.storage import data_folder, digest, write_atomically

ADDRESS = "https://people.brunel.ac.uk/~mastjjb/jeb/orlib/files"
MAX_DOWNLOAD = 20_000_000

# Of the parsed numbers, since copies differ in line ends and spacing.
CHECKSUMS = {
    "mknap1": "cbb4fa463551ebd42ca1c33ac174fa59",
    "mknap2": "9cf1563fd2d53d6cb9e8cb2856ac3ffe",
    "mknapcb1": "2a43f59717533d22751b43dcc121fb90",
    "mknapcb2": "247edbd53eb393cdc5da1a38e2bf42dc",
    "mknapcb3": "cb82de76d17bd4581e243ea038270b1c",
    "mknapcb4": "d9eac01d077070fce8118951d00c3abc",
    "mknapcb5": "5f1c4358dadc27393c12d9515a168107",
    "mknapcb6": "12b0cce69d7549c7ea01c83081de2a95",
    "mknapcb7": "5ea134e854e3d7e6516086e847b00e0b",
    "mknapcb8": "f2f2f903998827beedb862da95054e49",
    "mknapcb9": "4cf05d723e1a4f7bde7e8c202c70a666",
}


class DownloadError(OSError):
    """The network or the server failed."""


def checksum(content: bytes) -> str:
    return digest([(k.fingerprint, k.optimum) for k in orlib.parse(decode_text(content))])


def _is_intact(content: bytes, name: str) -> bool:
    with suppress(InputError):
        return checksum(content) == CHECKSUMS[name]
    return False


def fetch(name: str, seconds: float = 60) -> Path:
    """Put the file in the data folder, unless an intact copy is there."""
    name = name.removesuffix(".txt")
    if name not in CHECKSUMS:
        raise unknown("OR-Library file", name, CHECKSUMS)
    path = data_folder() / f"{name}.txt"
    if path.is_file() and _is_intact(path.read_bytes(), name):
        return path
    url = f"{os.environ.get('DMKP_ORLIB_URL', ADDRESS).rstrip('/')}/{name}.txt"
    content, deadline = bytearray(), time.monotonic() + seconds
    try:
        with urllib.request.urlopen(url, timeout=seconds) as response:
            while len(content) <= MAX_DOWNLOAD and (chunk := response.read1(1 << 16)):
                content += chunk
                if time.monotonic() > deadline:
                    raise TimeoutError("timed out")
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise DownloadError(f"could not fetch {url}: {error}. Save it as {path} by hand.") from None
    if not _is_intact(bytes(content), name):
        raise DownloadError(f"{url} does not match its checksum. Nothing was saved.")
    write_atomically(path, bytes(content))
    return path
