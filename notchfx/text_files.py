"""Reading a text file as editors and spreadsheets save it."""

import codecs
import io
from pathlib import Path

from notchfx.errors import InputError

MAX_BYTES = 256 * 2**20

# UTF-32 first: its little-endian mark begins with that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The file's text, with no byte-order mark and with "\\n" ending each line."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from error
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: is over the limit of {MAX_BYTES // 2**20} MiB; split it")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        # Keys and numbers are ASCII, so a wrong code page can only garble a name or a unit.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file; save it as UTF-8 text")
    return io.StringIO(text.lstrip("\ufeff").rstrip("\x1a"), newline=None).read()


def _encoding(data: bytes) -> str:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    if 0 in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"
