"""The one place where a user's file becomes text."""

import codecs
import re
from pathlib import Path

from environments.errors import InputError, log

MAX_BYTES = 200_000_000
PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")  # no separator, no nan
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            if (
                path.stat().st_size > MAX_BYTES
                or len(content := file.read(MAX_BYTES + 1)) > MAX_BYTES
            ):
                raise InputError(f"the file is larger than the limit of {MAX_BYTES // 10**6} MB")
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    return content


def decode_text(content: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends, without byte-order marks and other invisible characters."""
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if not encoding and content[:200].count(0) > len(content[:200]) // 4:
        encoding = (
            "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
        )
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"the file is not valid {encoding} text") from None
        text = content.decode("cp1252", errors="replace")
        if "\0" not in text:
            log.warning("The file is not UTF-8: read as Windows-1252. --encoding names another.")
    for invisible in "\ufeff\u200b\u200e\u200f\x1a":
        text = text.replace(invisible, "")
    if "\r" in text:
        text = re.sub("\r*\n|\r", "\n", text)
    text = text.rstrip("\0")
    if "\0" in text:
        raise InputError("the file is not text. Save it as CSV, TSV or xlsx")
    if not text.strip():
        raise InputError("the file is empty")
    return text
