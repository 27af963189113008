"""Bytes to text, whatever system saved them."""

import codecs
import re

from sternpunkt.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What names are usually made of in each code page. Statistical detectors need sentences: on a
# few abbreviated channel names they go wrong.
_RUSSIAN = re.compile("[А-яЁё]{2,}|(?<=[IU])[А-я]")
_USUAL = {
    "cp1252": re.compile("(?<![^\0-\x7f])[À-ÿŒœŠšŽžµ°²³±€–—‘’“”\xa0]{1,2}(?![^\0-\x7f])"),
    "cp1251": _RUSSIAN,
    "cp866": _RUSSIAN,
    "gb18030": re.compile("[\u4e00-\u9fff\u3000-\u303f\uff00-\uff5e]+"),
    "cp932": re.compile("[\u3040-\u30ff\u4e00-\u9fff]+"),
}


def decode(data: bytes) -> tuple[str, str]:
    """The text with Unix line ends, and the code page if one had to be assumed, else ""."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), "") or _bare_utf16(data)
    assumed = ""
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise InputError(
                f"is damaged or truncated at byte {error.start} of its {marked} text; save it again"
            ) from None
        assumed = _code_page(data[max(0, error.start - 100_000) : error.start + 100_000])
        text = data.decode(assumed, "replace")
    text = text.lstrip("\ufeff").rstrip("\0\x1a")  # DOS programs end a file with Ctrl-Z
    if "\0" in text:
        raise InputError("is not a text file, or is damaged; export it again as plain text")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, assumed


def _bare_utf16(data: bytes) -> str:
    """UTF-16 without a mark shows in the zero byte of every Latin letter and digit."""
    even, odd = data[:400:2], data[1:400:2]
    if odd.count(0) > len(odd) // 2 > 5 * even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) // 2 > 5 * odd.count(0):
        return "utf-16-be"
    return ""


def _code_page(data: bytes) -> str:
    words = b" ".join(re.findall(rb"[A-Za-z]?[\x80-\xff][\x40-\xff]*", data))
    text = words.decode("utf-8", "replace")
    if len(re.findall("[^\0-\x7f\ufffd]", text)) > 3 * text.count("\ufffd"):
        return "utf-8"  # with a stray byte, or a name cut off inside a letter
    return max(_USUAL, key=lambda page: _usual_bytes(words, page))


def _usual_bytes(words: bytes, page: str) -> float:
    """How many of the bytes outside ASCII read as usual letters in this code page."""
    text = words.decode(page, "replace")
    letters = "".join(_USUAL[page].findall(text))
    damage = 4 * text.count("\ufffd")
    if page == "gb18030":  # the first level of GB 2312 holds the everyday characters
        return (
            sum(2.01 for letter in letters if b"\xa1" <= letter.encode("gb2312", "ignore") < b"\xd8") - damage
        )
    if page == "cp932":
        return sum(2 for letter in letters if letter.encode(page, "ignore") < b"\x99") - damage
    if page == "cp1252":
        return len(letters) - damage
    return len(letters) - len(re.findall("[а-я][А-Я]", text)) - damage
