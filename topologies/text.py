"""The one place that turns a user's file into text."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from topologies.errors import InputError

MAX_FILE_BYTES = 64 * 2**20

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MATLAB = "a binary MATLAB file; save the matrix as text, as in writematrix(L, 'net.csv')"
_CONTAINERS = (
    (b"PK\x03\x04", "a zip archive or a workbook; unpack it, or save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "an old or locked Excel workbook; save it as .xlsx, or the sheet as CSV"),
    (b"\x1f\x8b", "compressed with gzip; unpack it first"),
    (b"MATLAB 5.0 MAT-file", _MATLAB),
    (b"MATLAB 7.3 MAT-file", _MATLAB),
    (b"\x93NUMPY", "a binary NumPy file; save the matrix as text with numpy.savetxt"),
    (b"\x89HDF", "an HDF5 file; save the matrix or the table as CSV"),
    (b"\x00\x00\x27\x0a", "a shapefile; convert it to GeoJSON, for example with QGIS"),
    (b"SQLite format 3", "a database or a GeoPackage; export it as CSV or GeoJSON"),
    (b"\x80\x04\x95", "a Python pickle, which is never opened; save it as text"),
    (b"\x80\x05\x95", "a Python pickle, which is never opened; save it as text"),
    (b"\x89PNG", "a binary picture, not a data file; give a table"),
    (b"\xff\xd8\xff", "a binary picture, not a data file; give a table"),
    (b"BZh91AY", "compressed with bzip2; unpack it first"),
    (b"\xfd7zXZ", "compressed with xz; unpack it first"),
    (b"%PDF-", "a PDF document, not a data file; give the file it was made from"),
)
_LATIN_PAGES = ["cp1250", "cp1254", "cp1257"]
_OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
_OTHER_PAGES += ["cp932", "gb18030", "cp949", "cp950"]
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]+)["']""")
# Western text has neither long runs of accented letters nor symbols inside its words. Czech ě comes
# out as ì, which Italian has only at the end of a word.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{4}|[A-Za-z][¡-¬®-³¶¸¹¼-¾×÷]+[A-Za-z]|[£¥][a-zà-ÿ]|[a-z][³¹]\W|[¡-¿][À-ÿ]{2}"
    r"|[a-z]ì[a-z]"
)


def read_text(path: str | Path) -> str:
    """A file's text, with no byte-order mark and with `\\n` for every line end."""
    return read_with_guess(path)[0]


def read_with_guess(path: str | Path) -> tuple[str, str | None]:
    """As `read_text`, with the name of the code page if that had to be guessed."""
    return decode(path, read_bytes(path), encoding=None)


def decode(path: str | Path, data: bytes, *, encoding: str | None) -> tuple[str, str | None]:
    for signature, advice in _CONTAINERS:
        if data.startswith(signature):
            raise InputError(f"{path} is {advice}")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _evident_encoding(data)
    guess = None if encoding else _guess_code_page(data)
    encoding = encoding or guess or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if error.end == len(data):
            raise InputError(f"{path} is cut off inside a character; save it again") from None
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"{path}, line {line}: the text is not valid {encoding}; save the file as UTF-8"
        ) from None
    except (LookupError, UnicodeError):
        raise InputError(f"{encoding!r} is not a text encoding; try utf-8 or cp1252") from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{path}, line {line}: a zero byte, so this is binary or damaged; give text"
        )
    # DOS tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    # Python's csv module on Windows writes \r\r\n when the file is opened without newline="".
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), guess


def read_bytes(path: str | Path) -> bytes:
    try:
        if Path(path).is_dir():
            raise InputError(f"{path} is a folder; name a file in it")
        with open(path, "rb") as file:
            # A pipe or a device has no size to ask for, so the limit applies to what is read.
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; check the name and the folder") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"{path} is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB; "
            "check that it is the right file, or remove what is not needed"
        )
    return data


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except (UnicodeError, LookupError):
        return False
    return True


def _evident_encoding(data: bytes) -> str | None:
    """The encoding of a file with no byte-order mark, where the bytes leave no doubt."""
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    # Valid UTF-8 outranks a declaration: editors convert a file and leave its first line alone.
    if _decodes(data, "utf-8"):
        return "utf-8"
    if b"\0" in head:
        return "latin-1"
    if match := _XML_ENCODING.match(head):
        declared = match[1].decode().lower()
        # As in browsers: files that claim Latin-1 are nearly always in its Windows superset.
        declared = "cp1252" if declared in ("iso-8859-1", "latin1", "latin-1") else declared
        if not declared.startswith("utf") and _decodes(data, declared):
            return declared
    return None


def _guess_code_page(data: bytes) -> str | None:
    """The likeliest Windows code page, or None for what looks like damaged UTF-8."""
    # The second byte of an East Asian character may look like ASCII punctuation.
    words = re.findall(rb"(?:[\x80-\xff][@-~]?|[A-Za-z])+", data[: 2**20])
    sample = b" ".join(dict.fromkeys(word for word in words if not word.isascii())) + b" "
    as_utf8 = sample.decode("utf-8", "replace")
    damaged = as_utf8.count("\ufffd")
    if sum(not char.isascii() for char in as_utf8) - damaged > damaged:
        return None
    western = _decodes(data, "cp1252")
    # Statistical detectors often take a few western place names for Baltic or Chinese ones.
    if western and not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        return "cp1252"
    from charset_normalizer import from_bytes

    mostly_latin = len(re.findall(rb"[A-Za-z]", sample)) > len(re.findall(rb"[\x80-\xff]", sample))
    pages = _LATIN_PAGES * mostly_latin + _OTHER_PAGES
    for match in from_bytes(sample, cp_isolation=pages, threshold=0.5):
        if _decodes(data, match.encoding):
            return match.encoding
    return "cp1252" if western else None
