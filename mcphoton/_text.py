"""Reading text files however an editor or a spreadsheet saved them."""

import codecs
from pathlib import Path

from mcphoton._errors import InputError

_LARGEST_FILE_BYTES = 64 * 2**20
# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# What word processors put in place of the characters that were typed, and DOS's end-of-file mark.
_AS_TYPED = str.maketrans({"\u00a0": " ", "\u2212": "-", "\ufeff": None, "\u200b": None, "\x1a": None})


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    head = data[:200]
    if head.count(0) > len(head) / 3:  # UTF-16 without its mark
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252"]


def read_text(path: Path) -> str:
    """The file's text, by its byte-order mark, else as UTF-8, else as Windows-1252. Lines end in \\n."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from error
    if len(data) > _LARGEST_FILE_BYTES:
        raise InputError(
            f"{path}: larger than {_LARGEST_FILE_BYTES >> 20} MiB; check that it is the right file"
        )
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding).rstrip("\0")
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").translate(_AS_TYPED)
    raise InputError(f"{path}: not a text file; save it as plain text in UTF-8")
