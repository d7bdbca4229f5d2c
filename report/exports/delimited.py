"""Tables as text files that a spreadsheet opens correctly under the user's regional settings."""

import codecs
import os
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from ...actuarial.errors import InputError
from ..safe_text import with_safe_text

_COMMA_LANGUAGES = (
    "af az be bg bs ca cs da de el es et eu fi fr gl hr hu hy id is it ka kk lb lt lv mk nb nl nn no pl pt ro ru sk sl "
    "sq sr sv tr uk vi"
)
_POINT_LANGUAGES = "ar bn c cy en ga he hi ja ko ms mt posix sw ta th ur zh"
_POINT_SPANISH = "do gt hn mx ni pa pe pr sv us"
_EXCEPTIONS = {
    **dict.fromkeys(("de_ch", "de_li", "fr_ch", "it_ch"), (";", ".")),
    **dict.fromkeys((f"es_{country}" for country in _POINT_SPANISH.split()), (",", ".")),
    "en_za": (";", ","),
}
_MARKS = {
    **dict.fromkeys(_COMMA_LANGUAGES.split(), (";", ",")),
    **dict.fromkeys(_POINT_LANGUAGES.split(), (",", ".")),
    **_EXCEPTIONS,
}


@dataclass(frozen=True)
class Dialect:
    separator: str = ","
    decimal: str = "."

    def __str__(self) -> str:
        separator = "tabs" if self.separator == "\t" else f'"{self.separator}"'
        return f'{separator} between columns and "{self.decimal}" before decimals'


def choose_dialect(locale: str | None = None, separator: str | None = None, decimal: str | None = None) -> Dialect:
    """That of a locale, by default the system's, with either mark replaced.

    >>> choose_dialect("fr"), choose_dialect("de-CH"), choose_dialect("en", decimal=",")
    (Dialect(separator=';', decimal=','), Dialect(separator=';', decimal='.'), Dialect(separator=';', decimal=','))
    """
    usual = _of_system() if locale is None else _of_locale(locale)
    if usual is None:
        raise InputError(f'--locale "{locale}" is not known. Write one such as fr, or set --separator and --decimal.')
    decimal = usual.decimal if decimal is None else decimal
    if separator is None:
        separator = ";" if usual.separator == decimal else usual.separator
    separator = "\t" if separator in ("tab", "\\t") else separator
    if decimal not in (".", ","):
        raise InputError(f'--decimal "{decimal}": write "." or ",".')
    if separator == decimal or not re.fullmatch(r"""[^\w"'.+\-\r\n]""", separator):
        raise InputError(
            f'--separator "{separator}": write one mark that no number holds, such as ";" or "|", or the word tab. '
            f'The decimal mark is "{decimal}"; --decimal changes it.'
        )
    return Dialect(separator, decimal)


def delimited_file(frame: pd.DataFrame, dialect: Dialect) -> bytes:
    """With every digit. Excel needs the byte order mark to read accents."""
    return codecs.BOM_UTF8 + _lines(frame, dialect).encode()


def stacked_text(frames: Mapping[str, pd.DataFrame], dialect: Dialect) -> bytes:
    """Tables one under the other, each under its name."""
    parts = [f"{name}\r\n{_lines(frame, dialect)}" for name, frame in frames.items()]
    return codecs.BOM_UTF8 + "\r\n".join(parts).encode()


def _lines(frame: pd.DataFrame, dialect: Dialect) -> str:
    safe = with_safe_text(frame)
    return safe.to_csv(index=False, sep=dialect.separator, decimal=dialect.decimal, lineterminator="\r\n")


def _of_locale(name: str) -> Dialect | None:
    parts = re.split(r"[-_.@]", name.strip().lower())
    marks = _MARKS.get("_".join(parts[:2])) or _MARKS.get(parts[0])
    return Dialect(*marks) if marks else None


def _of_system() -> Dialect:
    if sys.platform == "win32":
        import winreg

        # Excel reads these two values, which a user may have changed whatever the locale.
        with winreg.OpenKey(winreg.HKEY_CURRENT_USER, r"Control Panel\International") as key:
            return Dialect(*(winreg.QueryValueEx(key, name)[0] for name in ("sList", "sDecimal")))
    named = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_NUMERIC", "LANG"))), "")
    return _of_locale(named) or Dialect()
