"""Reading a text file as editors and spreadsheets save it."""

import codecs
import io
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from notchfx.runtime.code_pages import guess_code_page
from notchfx.runtime.errors import InputError

LOG = logging.getLogger(__name__)

MAX_BYTES = 256 * 2**20
CHUNK = 2**20  # characters

# UTF-32 first: its little-endian mark begins with that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    LOG.info("reading %s", path)
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from error


def _too_large(path: Path, most: int) -> InputError:
    limit = f"{most // 2**30} GiB" if most >= 2**33 else f"{most // 2**20} MiB"
    return InputError(f"{path}: is over the limit of {limit}; split it")


def read_bytes(path: Path, most: int = MAX_BYTES) -> bytes:
    with opened(path) as file:
        is_too_large = os.fstat(file.fileno()).st_size > most
        data = b"" if is_too_large else file.read(most + 1)  # a pipe has no size
    if is_too_large or len(data) > most:
        raise _too_large(path, most)
    return data


def read_text(path: Path, most: int = MAX_BYTES) -> str:
    """The file's text, with no byte-order mark and with "\\n" ending each line."""
    return read_text_and_guess(path, most)[0]


def read_text_and_guess(path: Path, most: int = MAX_BYTES) -> tuple[str, str | None]:
    """The text, and its encoding if that had to be guessed."""
    data, guess = read_bytes(path, most), None
    try:
        text = data.decode(encoding := _encoding(data))
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{path}: is cut short or is no text; save it as UTF-8 text") from None
        text = data.decode(guess := _code_page(data), errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file; save it as UTF-8 text")
    if "\r" in text:  # which is far quicker to look for than to replace
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a"), guess


def read_in_chunks(path: Path, most: int) -> Iterator[str]:
    """The text of `read_text`, in runs of whole lines that lack their last "\\n".

    The first run settles the encoding.
    """
    with opened(path) as file:
        if os.fstat(file.fileno()).st_size > most:
            raise _too_large(path, most)
        encoding = _encoding(data := file.read(CHUNK))
        try:
            codecs.getincrementaldecoder(encoding)().decode(data)
        except UnicodeDecodeError:
            encoding = _code_page(data) if encoding == "utf-8" else encoding
        file.seek(0)
        errors = "strict" if encoding.startswith(("utf-16", "utf-32")) else "replace"
        with io.TextIOWrapper(file, encoding, errors) as stream:
            try:
                while text := stream.read(CHUNK):
                    text += (end := stream.readline(CHUNK))
                    if "\0" in text:
                        raise InputError(f"{path}: is not a text file; save it as UTF-8 text")
                    if len(end) == CHUNK:
                        raise InputError(f"{path}: has a line of over {CHUNK:,} characters")
                    yield text.lstrip("\ufeff").rstrip("\x1a").removesuffix("\n")
            except UnicodeError:
                raise InputError(
                    f"{path}: is cut short or is no text; save it as UTF-8 text"
                ) from None


def _encoding(data: bytes) -> str:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    if 0 in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Keys and numbers are ASCII, so a wrong guess can only garble a name or a unit."""
    lenient = data.decode("utf-8", errors="replace")
    if len(re.findall(r"[^\x00-\x7f]", lenient)) > 2 * lenient.count("\ufffd"):  # a stray byte
        return "utf-8"
    first = next(re.finditer(rb"[\x80-\xff]", data)).start()
    return guess_code_page(data[max(first - 40, 0) : first + 2**20])
