"""The docs' links lead somewhere, and every page and picture can be reached."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted({*ROOT.glob("docs/**/*.md"), *ROOT.glob("README.md"), *ROOT.glob("*/README.md")})


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    titles = re.findall(r"^#+ (.*)$", prose(page), flags=re.MULTILINE)
    titles = [re.sub(r"\]\(.*?\)", "", title) for title in titles]
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_and_anchor_resolves(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


@pytest.mark.parametrize(("index", "folder"), [(".", "docs/"), ("docs/methods", "")])
def test_an_index_leads_to_every_page(index, folder):
    readme = prose(ROOT / index / "README.md")
    pages = {page.name for page in (ROOT / index / folder).glob("*.md")} - {"README.md"}
    assert pages and [name for name in pages if f"({folder}{name})" not in readme] == []


def test_every_picture_is_shown():
    manual = "".join(map(prose, PAGES))
    pictures = [picture.name for picture in ROOT.glob("docs/images/*.png")]
    assert pictures and [name for name in pictures if f"images/{name})" not in manual] == []
