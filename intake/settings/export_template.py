"""An export template, and the workbook that it names."""

import tomllib
from pathlib import Path

from ...actuarial.errors import InputError
from ...actuarial.options import parse_options
from ...schemas.settings.export import ExportTemplate
from ..files.encodings import to_utf8
from ..files.sources import source_at

_WORKBOOKS = (".xlsx", ".xlsm")


def read_export_template(path: Path) -> tuple[ExportTemplate, Path]:
    if path.suffix.lower() in _WORKBOOKS:
        raise InputError(f'{path} is a workbook. The template is a TOML file that names it: workbook = "{path.name}".')
    source_at(path)
    try:
        template = parse_options(ExportTemplate, tomllib.loads(to_utf8(path.read_bytes())[0].decode()))
        workbook = source_at(path.parent / template.workbook.replace("\\", "/")).path
        if workbook.suffix.lower() not in _WORKBOOKS:
            raise InputError(f"{workbook.name} cannot be filled. Save it from Excel as .xlsx or .xlsm.")
    except tomllib.TOMLDecodeError as error:
        remedy = "Put text between quotes, and write a path with forward slashes."
        raise InputError(f"{path.name} is not valid TOML: {error}. {remedy}") from None
    except InputError as error:
        raise InputError("\n".join(f"{path.name}: {line}" for line in str(error).splitlines())) from None
    return template, workbook
