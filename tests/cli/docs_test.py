"""Runs every command that the docs show, page by page, in a copy of the examples, and compares the output
and the pictures that they show. guest_long_test.py runs the commands that need root."""
import re

from documented import (PAGES, TRANSCRIPT, copy_examples, excerpt, in_guests, on_this_machine, shell,
                        status_of, with_output)
from harness import ROOT, ProgramTest, main

REMEDY = "if the change is meant, run: python3 -B tests/cli/documented.py"


class Docs(ProgramTest):
    maxDiff = None

    def outputs_of(self, commands):
        copy_examples(self.folder)
        outputs = {}
        for command in commands:
            with self.subTest(command):
                done = shell(command, self.folder)
                self.assertEqual(done.returncode, status_of(command), done.stdout)
                outputs[command] = done.stdout
        return outputs

    def test_every_command_that_boots_a_guest_works(self):
        self.need("QEMU", "guest kernel")
        self.assertTrue(self.outputs_of(in_guests()))

    def test_every_other_command_works_and_makes_what_the_docs_show(self):
        outputs = self.outputs_of(on_this_machine())
        self.assertGreater(len(outputs), 40)
        self.assertGreater(sum(len(TRANSCRIPT.findall(page.read_text())) for page in PAGES), 20)
        for page in PAGES:
            with self.subTest(page.name):
                self.assertEqual(page.read_text(), with_output(page.read_text(), outputs), REMEDY)
        for picture in (ROOT / "docs/images").glob("*.svg"):
            with self.subTest(picture.name):
                self.assertTrue(picture.read_text() == self.read(f"docs/images/{picture.name}"), REMEDY)

    def test_only_a_true_excerpt_is_left_as_it_is(self):
        printed = "title\n\nrow 1\nrow 2\nnote\nnext\n"
        for shown in (printed, "title\n...\n", "...\nnext\n", "...\nrow 2\n...\n",
                      "title\n...\nrow 1\n...\n"):
            self.assertEqual(excerpt(shown, printed), shown)
        for shown, mended in (("title\n", printed), ("", printed), (printed + "...\n", printed),
                              ("note\n...\n", "title\n...\n"), ("...\nnote\n", "...\nnext\n"),
                              ("...\nrow two 2\n...\n", "...\nrow 2\n...\n")):
            self.assertEqual(excerpt(shown, printed), mended)
        page = "```\n$ {}\n{}\n```\n".format
        self.assertEqual(with_output(page("./dev cbsim run", "old"), {"cbsim run": "new\n"}),
                         page("./dev cbsim run", "new"))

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
            done = shell(f". ./completion; COMP_WORDS=({' '.join(words)}); COMP_CWORD={len(words) - 1}; "
                         f"_cbsim cbsim {words[-1]} {words[-2]}; echo ${{COMPREPLY[*]}}", self.folder)
            self.assertEqual(done.stdout.strip(), offered)


if __name__ == "__main__":
    main()
