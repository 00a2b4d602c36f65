"""Runs every command that the docs show, page by page, in a copy of the examples. guest_long_test.py runs
those that need root."""
import os
import re
import shutil
import subprocess
from pathlib import Path

from documented import PAGES, blocks, needs_root
from harness import CBSIM, ROOT, ProgramTest, main


class Docs(ProgramTest):
    def shell(self, command):
        path = f"{Path(CBSIM).parent}:{os.environ['PATH']}"
        return subprocess.run(["bash", "-o", "pipefail", "-c", command], cwd=self.folder, text=True,
                              capture_output=True, env={**os.environ, "PATH": path}, timeout=300)

    def test_every_command_works(self):
        for folder in ("workloads", "tests/formats", "tests/golden", "docs/images"):
            shutil.copytree(ROOT / folder, self.folder / folder)
        commands = [command for page in PAGES for block in blocks(page) if not needs_root(block)
                    for command in block]
        self.assertGreater(len(commands), 40)
        for command in dict.fromkeys(commands):
            with self.subTest(command):
                if re.search("validate|--backend vm", command):
                    self.need("QEMU", "guest kernel")
                done = self.shell(command)
                self.assertEqual(done.returncode, int("# exits 1" in command), done.stdout + done.stderr)

    def test_every_link_leads_somewhere(self):
        for page in PAGES:
            for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
                target = page.parent / path if path else page
                self.assertTrue(target.exists(), f"{page.name}: {path}")
                if anchor:
                    headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                    anchors = [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
                    self.assertIn(anchor, anchors, f"{page.name}: {path}")

    def test_the_man_page_and_the_completion_follow_the_commands(self):
        self.assertRegex(self.cbsim("--man").stdout, r"(?s)\.SS cbsim apply FILE.*\\-\\-dry\\-run")
        self.write("completion", self.cbsim("--completion").stdout)
        for line, offered in (("ex", "explain export"), ("size --lat", "--latency"),
                              ("run --mode p", "partitioned"), ("run file", "")):
            words = ["cbsim", *line.split()]
            done = self.shell(f". ./completion; COMP_WORDS=({' '.join(words)}); COMP_CWORD={len(words) - 1}; "
                              f"_cbsim cbsim {words[-1]} {words[-2]}; echo ${{COMPREPLY[*]}}")
            self.assertEqual(done.stdout.strip(), offered, done.stderr)


if __name__ == "__main__":
    main()
