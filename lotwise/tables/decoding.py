"""The encoding of a text file."""

from __future__ import annotations

import codecs
import io
import re
from itertools import islice

from lotwise.errors import InputError
from lotwise.tables.wording import option, quote

# UTF-32 comes first, because its little-endian mark starts like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1254",
    "cp1255", "cp1256", "cp1257", "cp874", "cp850", "mac_roman",
)  # fmt: skip
_BLOCK = 2**20
_CLEAR_LEAD = 0.1
_FIELD = re.compile(rb'[^,;\t\r\n"]{0,40}[\x80-\xff][^,;\t\r\n"]{0,40}')
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")
# What Western European text does not have: a run of accents, or a misplaced symbol or letter.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0]{3}|[^\W\d][¹³¿¾¼¥£¯±‚„†‡ˆ‰‹ƒ¤¦¨§”][^\W\d]|[a-z][ŠŽŒŸ‚]|[ìù][a-z]|\ufffd"
)
_AS_WESTERN = "lotwise-cp1252"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_AS_WESTERN, _as_western)


def open_text(data: bytes, encoding: str | None, notes: list[str]) -> io.TextIOWrapper:
    """The text in ``data``. Unicode shows itself; ``encoding`` is for anything else."""
    codec, errors = _utf16_or_32(data), "strict"
    if codec is None:
        codec = "utf-8-sig"
        if not _decodes(data, codec):
            codec, errors = _legacy(data, encoding, notes)
    if errors == "strict" and codec != "utf-8-sig" and not _decodes(data, codec):
        raise InputError(
            f"The file is damaged, or is not {codec} text. Name its code page with "
            f"{option('encoding')}, or save it again as CSV UTF-8."
        )
    return io.TextIOWrapper(io.BytesIO(data), encoding=codec, errors=errors, newline="")


def _utf16_or_32(data: bytes) -> str | None:
    for mark, codec in _MARKS:
        if data.startswith(mark):
            return codec
    # Without a mark, UTF-16 shows in the zero half of every digit and separator.
    even, odd = (data[first:4096:2].count(0) for first in (0, 1))
    if max(even, odd) > max(min(len(data), 4096) / 4, 8 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decodes(data: bytes, codec: str) -> bool:
    decoder = codecs.getincrementaldecoder(codec)()
    try:
        for start in range(0, len(data), _BLOCK):
            decoder.decode(data[start : start + _BLOCK])
        decoder.decode(b"", final=True)
    except UnicodeError:
        return False
    return True


def _legacy(data: bytes, encoding: str | None, notes: list[str]) -> tuple[str, str]:
    """The codec and the error handler for text that is not valid UTF-8."""
    if encoding is not None and not data.startswith(codecs.BOM_UTF8):
        return encoding, "strict"
    fields = _fields_beyond_ascii(data)
    sample = b"\n".join(fields)
    as_utf8 = sample.decode("utf-8", "replace")
    stray = as_utf8.count("\ufffd")
    if data.startswith(codecs.BOM_UTF8) or sum(c > "\x7f" for c in as_utf8) >= 2 * stray:
        notes.append("The text is UTF-8 with stray bytes, which were read as cp1252.")
        return "utf-8-sig", _AS_WESTERN
    codec = _code_page(sample)
    example = quote(fields[0].decode(codec, "replace").strip())
    notes.append(
        f"The text is not UTF-8 and was read as {codec}, as in {example}. If names look wrong, "
        f"give {option('encoding')}."
    )
    return codec, "strict"


def _fields_beyond_ascii(data: bytes, most: int = 2000) -> list[bytes]:
    """Only these tell code pages apart; the digits around them would drown the evidence."""
    blocks = (data[start : start + _BLOCK] for start in range(0, len(data), _BLOCK))
    lines = (
        line
        for block in blocks
        if not block.isascii()
        for line in block.splitlines()
        if _HIGH_BYTE.search(line)
    )
    fields = (field for line in lines for field in _FIELD.findall(line))
    return list(dict.fromkeys(islice(fields, most)))


def _code_page(sample: bytes) -> str:
    # Detectors misjudge a few accented names, so text that reads well as Western is Western.
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        return "cp1252"
    from charset_normalizer import from_bytes

    matches = list(from_bytes(sample, cp_isolation=list(_CODE_PAGES)))
    if not matches:
        return "cp1252"
    best, *others = matches
    rivals = [
        match
        for match in others
        if match.chaos < best.chaos + _CLEAR_LEAD and match.coherence > best.coherence - _CLEAR_LEAD
    ]
    if rivals or best.coherence < _CLEAR_LEAD:
        first = sample.partition(b"\n")[0]
        pages: dict[str, str] = {}
        for page in (*(match.encoding for match in matches[:4]), "cp1252", "cp850", "mac_roman"):
            pages.setdefault(first.decode(page, "replace"), page)
        readings = ", ".join(f"{quote(name)} in {page}" for name, page in pages.items())
        raise InputError(
            f"The text is not UTF-8, and its code page is unclear: one name reads {readings}. "
            f"Give the right one with {option('encoding')}, or save the file as CSV UTF-8."
        )
    return best.encoding
