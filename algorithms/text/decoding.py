"""Text from bytes, in whichever encoding an editor saved it."""

import codecs
import re
from contextlib import suppress

_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]{1,30})["']""")
_ASCII = b"Az09 +-.\\u0041"
# Windows code pages that Python does not know as `cp` followed by the number.
_WINDOWS_CODE_PAGES = {
    "10000": "mac-roman",
    "20866": "koi8-r",
    "20932": "euc-jp",
    "20936": "gb2312",
    "21866": "koi8-u",
    "51932": "euc-jp",
    "51949": "euc-kr",
    "54936": "gb18030",
}
# Windows labels text with the name of an encoding, but writes it in a superset of that encoding.
_SUPERSETS = {
    "ascii": "utf-8",
    "big5": "cp950",
    "euc_kr": "cp949",
    "gb2312": "gbk",
    "iso8859-1": "cp1252",
    "shift_jis": "cp932",
}

GUESSED_ENCODING = (
    "The file is not UTF-8, and was read as Windows-1252. Check its accented letters."
)


def codec_for(code_page: str) -> str | None:
    """Return Python's name for a code page, or None if it is not one that extends ASCII.

    It takes the spellings of Esri's and others' `.cpg` files, such as `65001`, `ANSI 1250`,
    `OEM 866`, `88592` and `Shift_JIS`.
    """
    name = code_page.strip("\ufeff\0\x1a\"' \t\r\n").lower()[:40]
    if part := re.fullmatch(r"(?:iso)?[-_ ]*(?:8859[-_ ]*|2859|2860(?=[35]))(\d\d?)", name):
        name = f"iso8859-{'1' * name.startswith('2860')}{part[1]}"
    elif number := re.fullmatch(r"(?:ansi|oem|cp|windows|win|ibm|dos|ms)?[-_ ]*(\d+)", name):
        name = _WINDOWS_CODE_PAGES.get(number[1], f"cp{number[1]}")
    with suppress(LookupError, ValueError):
        if _ASCII.decode(name) == _ASCII.decode():
            return _SUPERSETS.get(found := codecs.lookup(name).name, found)
    return None


def decoded(data: bytes) -> str:
    return decoded_with_notes(data)[0]


def decoded_with_notes(data: bytes) -> tuple[str, list[str]]:
    """Return the decoded text, and a note for the person if its encoding had to be guessed."""
    encoding = next((e for marks, e in _BYTE_ORDER_MARKS.items() if data.startswith(marks)), None)
    if encoding is None and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    # UTF-8 is tried before the declared encoding, because editors save as UTF-8 and leave an XML
    # declaration as it was.
    with suppress(UnicodeDecodeError):
        return data.decode(encoding or "utf-8"), []
    if (declared := _XML_DECLARATION.match(data)) and not declared[1].lower().startswith(b"utf"):
        with suppress(UnicodeError):
            return data.decode(codec_for(declared[1].decode()) or "utf-8"), []
    return data.decode("cp1252", errors="replace"), [GUESSED_ENCODING]
