"""The manual's links, source paths and quoted messages are real."""

import ast
import re
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "pipeline" / "railfeeder"
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    """Return a page without its blocks of code."""
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    """Return the anchors that GitHub gives a page's headings."""
    headings = re.findall(r"^#+ (.+)$", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@cache
def source_texts():
    """Return every piece of literal text in the package."""
    nodes = (node for path in PACKAGE.rglob("*.py") for node in ast.walk(ast.parse(path.read_bytes())))
    return "\n".join(node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str))


@each_page
def test_links_lead_to_a_file_and_a_heading(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


@each_page
def test_paths_of_source_files_exist(page):
    """A path may start in any folder of the code, as `kernel/halves.py` does."""
    sources = [path.as_posix() for folder in ("pipeline", "tests", "benchmarks") for path in (ROOT / folder).rglob("*")]
    named = re.findall(r"`(?:python )?([\w/]+\.(?:py|smk))[` ]", prose(page))
    assert [name for name in named if not any(source.endswith(f"/{name}") for source in sources)] == []


def test_the_index_lists_every_page():
    index = ROOT / "docs" / "README.md"
    listed = {(index.parent / name).resolve() for name in re.findall(r"\]\(([^)#]+)", prose(index))}
    assert {page.resolve() for page in ROOT.glob("docs/**/*.md")} - listed == {index.resolve()}


def test_pages_that_the_source_names_exist():
    named = set(re.findall(r"docs/[\w/-]+\.md", source_texts()))
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_common_errors_are_in_the_source():
    messages = re.findall(r"^\| `(.+?)` \|", prose(ROOT / "docs" / "errors.md"), flags=re.MULTILINE)
    phrases = [phrase.strip() for message in messages for phrase in message.split("…")]
    assert phrases
    assert [phrase for phrase in phrases if phrase not in source_texts()] == []
