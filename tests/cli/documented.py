"""The commands that the README and the manual show."""
import re

from harness import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMAND = r"(?:\$ )?(?:\./dev )?((?:sudo )?cbsim .*)"


def blocks(page):
    """The commands of each fenced block, and each whole one in the text as a block of its own."""
    for fenced, inline in re.findall(r"(?s)```\w*\n(.*?)```|`([^`]+)`", page.read_text()):
        lines = fenced.splitlines() or [" ".join(inline.split())]
        found = [match[1] for line in lines if (match := re.fullmatch(COMMAND, line))]
        # In the text, a command with no file only names itself, and one with a word in capitals its form.
        if found and (fenced or (re.search(r"\.\w", inline) and not re.search(r" [A-Z]+\b", inline))):
            yield found


def needs_root(block):
    return any(command.startswith("sudo") for command in block)


def as_root():
    """These change a machine, so they are run in a guest."""
    return [command for page in PAGES for block in blocks(page) if needs_root(block) for command in block]
