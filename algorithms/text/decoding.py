"""Text from bytes, in whichever encoding an editor saved it."""

import codecs
import re
from contextlib import suppress

_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]{1,30})["']""")

GUESSED_ENCODING = (
    "The file is not UTF-8, and was read as Windows-1252. Check its accented letters."
)


def decoded(data: bytes) -> str:
    return decoded_with_notes(data)[0]


def decoded_with_notes(data: bytes) -> tuple[str, list[str]]:
    """There is a note if the encoding had to be guessed."""
    encoding = next((e for marks, e in _BYTE_ORDER_MARKS.items() if data.startswith(marks)), None)
    if encoding is None and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    # Editors save as UTF-8 and leave an XML declaration as it was, so that comes second.
    with suppress(UnicodeDecodeError):
        return data.decode(encoding or "utf-8"), []
    if (declared := _XML_DECLARATION.match(data)) and not declared[1].lower().startswith(b"utf"):
        with suppress(UnicodeError, LookupError):
            is_latin_1 = codecs.lookup(declared[1].decode()).name == "iso8859-1"
            return data.decode("cp1252" if is_latin_1 else declared[1].decode()), []
    return data.decode("cp1252", errors="replace"), [GUESSED_ENCODING]
