"""The manual's pages, and the fenced blocks in them."""

import re
import shlex
from pathlib import Path
from textwrap import dedent

ROOT = Path(__file__).parents[1]
PAGES = [
    "README.md",
    "CONTRIBUTING.md",
    "config/README.md",
    *sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md")),
]
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def prose(page):
    return FENCE.sub("", text(page))


def blocks(page, *languages):
    """The language and content of each block, in order."""
    found = FENCE.findall(text(page))
    return [(language, dedent(content)) for language, content in found if language in languages]


def commands(page):
    """The words of each shell command in a block or within a sentence."""
    lines = re.findall(r"`((?:phasemill|make) [^`]+)`", prose(page))
    for _, content in blocks(page, "sh", "console"):
        lines += content.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True) for line in lines]
