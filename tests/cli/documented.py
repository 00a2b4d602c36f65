"""The commands that the README and the manual show, and the output that they show for them.

A fenced block that starts with `$ cbsim ...` holds that command's output, in which a line `...` stands
for lines that are left out. A comment on the command can say `# exits 1` or `# output varies`. A block
whose fence names a file, as in ```json player.json, is saved under that name for the commands to read.

Run this file to rewrite the output and the pictures in the docs. It uses build/cbsim, or the program that
the CBSIM variable names, and the tests/own_policies beside that."""
import difflib
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from harness import CBSIM, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMAND = r"(?:\$ )?(?:\./dev )?((?:(?:sudo )?cbsim|build/tests/own_policies) .*)"
TRANSCRIPT = re.compile(rf"^```\w*\n(?=\$ ){COMMAND}\n((?s:.*?))(?=^```)", re.MULTILINE)
GAP = "..."


def blocks(page):
    """The commands of each fenced block, and each whole one in the text as a block of its own."""
    for fenced, inline in re.findall(r"(?s)```[^\n]*\n(.*?)```|`([^`]+)`", page.read_text()):
        lines = fenced.splitlines() or [" ".join(inline.split())]
        # What follows a `$` line is output, which may suggest commands of its own.
        lines = lines[:1] if fenced.startswith("$ ") else lines
        found = [match[1] for line in lines if (match := re.fullmatch(COMMAND, line))]
        # In the text, a command with no file only names itself, and one with a word in capitals its form.
        if found and (fenced or (re.search(r"\.\w", inline) and not re.search(r" [A-Z]+\b", inline))):
            yield found


def needs_root(block):
    return any(command.startswith("sudo") for command in block)


def needs_guest(command):
    return bool(re.search("validate|--backend vm", command))


def as_root():
    """These change a machine, so they are run in a guest."""
    return [command for page in PAGES for block in blocks(page) if needs_root(block) for command in block]


def in_guests():
    return [command for command in as_user() if needs_guest(command)]


def on_this_machine():
    return [command for command in as_user() if not needs_guest(command)]


def as_user():
    """Each command once, in the order of the pages: a later one may read what an earlier one wrote."""
    return list(dict.fromkeys(command for page in PAGES for block in blocks(page) if not needs_root(block)
                              for command in block))


def copy_examples(folder):
    for source in ("workloads", "tests/formats", "tests/golden"):
        shutil.copytree(ROOT / source, folder / source)
    (folder / "docs/images").mkdir(parents=True)
    (folder / "build").symlink_to(Path(CBSIM).parent)
    for page in PAGES:
        for name, text in re.findall(r"(?s)```\w+ (\S+)\n(.*?)```", page.read_text()):
            (folder / name).write_text(text)


def shell(command, folder):
    """Both streams go to `stdout`, as they go to one terminal."""
    path = f"{Path(CBSIM).parent}:{os.environ['PATH']}"
    return subprocess.run(["bash", "-o", "pipefail", "-c", command], cwd=folder, encoding="utf-8",
                          stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          timeout=300, env={**os.environ, "PATH": path})


def status_of(command):
    return int("# exits 1" in command)


def excerpt(shown, printed):
    """`printed`, cut as `shown` is. Each piece between gaps keeps its length, and moves to the lines most
    like it. So the result equals `shown` only if that is a true excerpt."""
    pieces = [piece.splitlines() for piece in re.split(rf"(?m)^{re.escape(GAP)}\n", shown)]
    lines = [line.rstrip() for line in printed.splitlines()]
    spare = len(lines) - sum(map(len, pieces)) - (len(pieces) - 1)
    if len(pieces) == 1 or spare < 0:
        return "".join(f"{line}\n" for line in lines)
    kept, start = lines[:len(pieces[0])], len(pieces[0]) + 1
    for piece in pieces[1:-1]:
        skipped = max(range(spare + 1), key=lambda skip: difflib.SequenceMatcher(
            None, "\n".join(piece), "\n".join(lines[start + skip:][:len(piece)]), autojunk=False).ratio())
        kept += [GAP, *lines[start + skipped:][:len(piece)]]
        start, spare = start + skipped + len(piece) + 1, spare - skipped
    return "".join(f"{line}\n" for line in [*kept, GAP, *lines[start + spare:]])


def with_output(text, outputs):
    """A page's text, with each transcript taken from `outputs`, which maps a command to what it printed."""
    def replace(match):
        command, shown = match.groups()
        if command not in outputs or "# output varies" in command:
            return match[0]
        return match[0].removesuffix(shown) + excerpt(shown, outputs[command])

    return TRANSCRIPT.sub(replace, text)


def rewrite(folder):
    copy_examples(folder)
    outputs = {}
    for command in on_this_machine():
        done = shell(command, folder)
        if done.returncode != status_of(command):
            raise SystemExit(f"{command}\nexited with {done.returncode}:\n{done.stdout}")
        outputs[command] = done.stdout
    for page in PAGES:
        page.write_text(with_output(page.read_text(), outputs))
    shutil.copytree(folder / "docs/images", ROOT / "docs/images", dirs_exist_ok=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        rewrite(Path(scratch))
