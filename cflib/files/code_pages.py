"""Decoding a text file that may be in a legacy code page, which no file declares."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from cflib.files.disk import unicode_text

_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850", "cp437", "cp852", "cp866", "iso8859_2", "koi8_r"),
)
_SAMPLE_BYTES = 2**18
_STRAY = re.compile("[\udc80-\udcff]")


def decode(content: bytes, names: Iterable[str]) -> tuple[str, str]:
    """The text, and the code page if it had to be inferred. The one that spells most of the expected names wins."""
    text = unicode_text(content)
    if text is not None:
        return text, ""
    mixed = content.decode("utf-8-sig", "surrogateescape")
    if len(_STRAY.findall(mixed)) < len(re.findall("[\xa0-\u024f]", mixed)):  # UTF-8 with a few older letters pasted in
        return _STRAY.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), mixed), "cp1252"
    telling = {_folded(name) for name in names if not name.isascii()}
    samples = {page: content[:_SAMPLE_BYTES].decode(page, "replace") for page in _CODE_PAGES}
    hits = {page: len(telling & _cells(sample)) for page, sample in samples.items()}
    page = max(hits, key=hits.__getitem__)
    if not hits[page] and re.search(r"[^\x00-\x7f]{3}|\ufffd", samples[page]):  # rare in a Western language
        from charset_normalizer import from_bytes

        guess = from_bytes(content[:_SAMPLE_BYTES], cp_isolation=list(_CODE_PAGES)).best()
        page = guess.encoding if guess else page
    return content.decode(page, "replace"), page


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().casefold()


def _cells(text: str) -> set[str]:
    return {_folded(cell) for cell in re.split(r'[,;\t|"\r\n]', text) if not cell.isascii()}
