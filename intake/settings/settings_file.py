"""The settings file, as Notepad or any other editor saves it."""

import re
import secrets
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from ...actuarial.errors import InputError
from ...schemas.settings.closing import Settings, parse_settings
from ...schemas.settings.databases import find_passwords
from ..files import limits
from ..files.encodings import to_utf8

_BACKSLASH = "Write a path with forward slashes, or between single quotes: 'C:\\data\\claims.csv'."
_REMEDIES = (
    (r'=.*"[^"]*\\', _BACKSLASH),
    ("[\u201c\u201d\u2018\u2019\u00ab\u00bb]", 'Replace the curly quotes with straight ones: ".'),
    ("[\u00a0\u202f\u200b]", "It holds a no-break or invisible space: retype the spaces."),
    (r"=\s*-?\d+,\d", "Write a number with a decimal point and no separator: 0.05 or 250000."),
    (r"=\s*-?[\d.]+\s*%", "Write a rate as a decimal: 0.05 for 5%."),
    (r"=\s*-?\d+ \d{3}", "Write a number without spaces: 250000."),
    (r"=\s*(True|False|TRUE|FALSE|yes|no)\s*(#|$)", "Write true or false, in lower case."),
    (r"^\s*\[[^\]\"']*([^\x00-\x7f]|\w \w)", 'Quote a name with a space or an accent: [segments."Motor TPL"].'),
    (r"=\s*(#|$)", "Give the key a value, or remove the line."),
    (r"=\s*[\[{]?\s*[^\s\"'\[{#]", 'Put text between quotes: key = "text".'),
    (r"^[^=]*$", "A line is key = value, a [section], or a comment that starts with #."),
)


def read_settings(path: Path) -> Settings:
    """Read and check a settings file. With ``seed = "random"`` a seed is drawn, which the result holds."""
    return read_given(path)[1]


def read_given(path: Path) -> tuple[dict[str, Any], Settings]:
    """The tables of a settings file as the user wrote them, and the settings that they resolve to."""
    try:
        given = with_seed(parse_toml(_text(path)))
        return given, parse_settings(given)
    except InputError as error:
        raise InputError("\n".join(f"{path.name}: {line}" for line in str(error).splitlines())) from None


def with_seed(given: dict[str, Any]) -> dict[str, Any]:
    return {**given, "seed": secrets.randbits(32)} if given.get("seed") == "random" else given


def _text(path: Path) -> str:
    if path.is_dir():
        raise InputError(f"this is a folder. Name the settings file, such as {path / 'closing.toml'}.")
    if not path.exists():
        if (renamed := path.with_name(f"{path.name}.txt")).exists():
            raise InputError(f"there is no such file, but there is {renamed.name}. Take .txt off its name.")
        raise InputError(f"there is no such file in {path.absolute().parent}. To write one: closebook init FILE")
    if path.suffix.lower() in {".csv", ".tsv", ".xlsx", ".xls", ".parquet"}:
        raise InputError(f"this is a data file, not settings. To write its settings: closebook init {path}")
    if path.stat().st_size > limits.SETTINGS_BYTES:
        raise InputError(f"over {limits.SETTINGS_BYTES:,} bytes is too large for settings. Name the .toml file.")
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"it cannot be opened ({error.strerror}). Check that you may read it.") from None
    return normalise_text(to_utf8(content)[0].decode())


def normalise_text(text: str) -> str:
    """The same text whichever editor saved it: accents composed, one kind of line end."""
    return re.sub(r"\r+\n?", "\n", unicodedata.normalize("NFC", text)).rstrip("\x1a")


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause = str(error).partition(" (at ")[0]
        lines = text.rstrip().split("\n")
        place = re.search(r"at line (\d+)", str(error))
        number = min(int(place[1]), len(lines)) if place else len(lines)
        line = lines[number - 1].strip()
        if "twice" in cause or "overwrite" in cause:
            remedy = "This key or section is given twice: keep one."
        else:
            remedy = next(
                (remedy for sign, remedy in _REMEDIES if re.search(sign, line)), "Check its quotes and brackets."
            )
        for password in find_passwords(line):
            line = line.replace(password, "***")
        raise InputError(f"line {number} is not valid TOML ({cause}): {line[:120]}\n{remedy}") from None
