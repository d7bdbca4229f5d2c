"""The manual's examples run, its links lead somewhere, and its generated parts are up to date."""

import json
import re
import runpy
import shlex
import shutil
import tomllib

import openpyxl
import pytest

from closebook.schemas.settings.closing import parse_settings
from support.commands import small_workspace
from support.reference import CASES, ROOT

PAGES = [ROOT / "README.md", ROOT / "deployments" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def commands(page):
    lines = (line for block in blocks(page, "sh") for line in block.replace("\\\n", "").splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("closebook ")]


def write_export_template(folder, text):
    """The page's template, with an empty workbook that has the sheets that it names."""
    template, workbook = tomllib.loads(text), openpyxl.Workbook()
    for block in template["blocks"]:
        workbook.create_sheet(block["sheet"])
    workbook.save(folder / template["workbook"])
    (folder / template["workbook"]).with_suffix(".toml").write_text(text, encoding="utf-8")


def pages_with(found):
    return [pytest.param(page, id=page.name) for page in PAGES if found(page)]


@pytest.fixture(scope="module")
def schema():
    from jsonschema import Draft202012Validator

    return Draft202012Validator(json.loads((ROOT / "docs" / "closing.schema.json").read_text(encoding="utf-8")))


@pytest.mark.parametrize("page", pages_with(lambda page: blocks(page, "toml")))
def test_every_settings_example_is_valid(page, schema):
    for block in blocks(page, "toml"):
        given = tomllib.loads(block)
        schema.validate(json.loads(json.dumps(given, default=str)))
        parse_settings(given if given.keys() & {"claims", "triangles"} else {"claims": {"file": "claims.csv"}, **given})


def test_the_schema_catches_a_misspelt_option(schema):
    assert not schema.is_valid({"methods": {"mack": {"windw": 3}}})
    assert not schema.is_valid({"segments": {"Motor": {"large_claims": {"quantile": 99}}}})


@pytest.mark.parametrize("page", pages_with(lambda page: True))
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall("^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[2:] if f"docs/{page.name}" not in readme] == []


def test_the_generated_pages_are_up_to_date():
    for path, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, f"{path.name} is stale: run python docs/generate.py"


@pytest.mark.slow
@pytest.mark.parametrize("page", pages_with(lambda page: blocks(page, "python")))
def test_every_python_example_runs(page, demo_workspace, tmp_path, monkeypatch):
    shutil.copytree(demo_workspace, tmp_path / "closebook-demo")
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    assert len(names) > 1


@pytest.mark.slow
@pytest.mark.parametrize("page", pages_with(commands))
def test_every_command_runs(page, closebook, prefect_api, demo_workspace, tmp_path, monkeypatch):
    """A page that starts with ``init`` gets a bare claims file, and any other the demo's workspace."""
    folder = tmp_path / "book"
    if any(arguments[0] == "init" for arguments in commands(page)):
        small_workspace(tmp_path / "source", segments=1)
        folder.mkdir()
        shutil.copy(tmp_path / "source/data/2025Q4/claims.csv", folder)
    else:
        shutil.copytree(demo_workspace, folder)
    shutil.copy(CASES / "raa" / "triangle.csv", folder)
    for template in blocks(page, "ini"):
        write_export_template(folder, template)
    monkeypatch.chdir(folder)
    # The demo has its own test, and made the workspace.
    for arguments in (each for each in commands(page) if each[0] != "demo"):
        result = closebook(*arguments)
        assert result.code == 0, (arguments, result.err)
