import re
import runpy

import pytest

from ekvgen.cards.registry import BUILT_IN, CORE_KITS
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_generated_pages_are_up_to_date():
    for name, page in runpy.run_path(ROOT / "docs" / "generate.py")["PAGES"].items():
        assert (ROOT / "docs" / name).read_text() == page(), "run 'make generate'"


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
    assert all(f"docs/{page.name}" in PAGES[0].read_text() for page in PAGES[1:])


def test_links_lead_to_a_heading():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]*)#([^)]+)\)", page.read_text()):
            text = (page.parent / (target or page.name)).read_text().lower()
            headings = [re.sub(r"[^\w -]", "", x) for x in re.findall(r"(?m)^#+ (.*)", text)]
            assert anchor in [x.replace(" ", "-") for x in headings], f"{page.name}: {anchor}"


@pytest.mark.parametrize("kit", CORE_KITS)
def test_the_readme_has_the_headers_figures(kit):
    header = BUILT_IN[kit].read_text().split(".model")[0]
    errors = re.findall(r"unseen sizes: Id (\S+), gm/Id (\S+), gds (\S+),", header)
    cells = " | ".join(f"{n} / {p}" for n, p in zip(*errors, strict=True))
    assert f"| `{kit}` | {cells} |" in PAGES[0].read_text()


@pytest.mark.parametrize(
    "code",
    [code for page in PAGES for code in re.findall(r"```python\n(.*?)```", page.read_text(), re.S)],
)
def test_python_examples_run(capsys, code):
    exec(code, {})
    assert bool(capsys.readouterr().out) == ("print(" in code)
