"""Every command and snippet in the manual runs. Commands that state their replicates get fewer."""

import re
import shlex
from pathlib import Path

import pytest
import reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.stem)
def test_a_page_can_be_followed(cervid, page):
    names = {"__name__": "manual"}
    for language, code in blocks(page):
        if language == "toml":
            (name,) = re.findall(r"Save this as `(.+?)`", page.read_text(encoding="utf-8"))
            Path(name).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, names)
        for line in code.splitlines() if language == "sh" else ():
            if "bin/pytest" not in line:  # CI runs that line itself, with the install that the other shares
                program, *arguments = shlex.split(re.sub(r"--replicates \d+", "--replicates 3", line.split("&&")[-1]))
                outcome = cervid(*arguments)
                assert (Path(program).name, outcome.status) == ("cervid", 0), line + outcome.err


def test_the_scenario_reference_is_current():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page(), "run python tests/reference.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
