"""A program that registers least-laxity-first and EDZL has all of cbsim's commands."""
import json
import os
import subprocess

from harness import CBSIM, DHALL, ROOT, ProgramTest, main

PROGRAM = os.environ.get("CBSIM_OWN_POLICIES", str(ROOT / "build/tests/own_policies"))


class OwnPolicies(ProgramTest):
    def own(self, *arguments, status=0, program=PROGRAM):
        done = subprocess.run([program, *arguments], cwd=self.folder, capture_output=True, text=True)
        self.assertEqual(done.returncode, status, done.stderr)
        return done

    def test_laxity_cures_dhalls_effect(self):
        def misses(policy):
            done = self.own("run", DHALL, "--set", f"policy={policy}", "--json")
            return json.loads(done.stdout)["total"]["misses"]
        self.assertGreater(misses("edf"), 0)
        self.assertEqual((misses("llf"), misses("edzl")), (0, 0))

    def test_they_are_compared_and_drawn(self):
        table = self.own("compare", DHALL, "--mode", "global", "--vary", "policy=edf,llf,edzl").stdout
        self.assertRegex(table, "edf.*llf.*edzl")
        self.own("run", DHALL, "--set", "policy=llf", "--report", "page.html")
        self.assertIn("llf", (self.folder / "page.html").read_text())

    def test_cbsim_itself_reads_and_audits_their_traces_but_cannot_run_them(self):
        self.own("run", DHALL, "--set", "policy=edzl", "--trace", "t.jsonl")
        self.assertIn("keep to the rules", self.own("audit", "t.jsonl", program=CBSIM).stdout)
        self.own("export", "t.jsonl", "--report", "page.html", program=CBSIM)
        done = self.own("run", DHALL, "--set", "policy=edzl", program=CBSIM, status=2)
        self.assertIn('"edzl" is not known', done.stderr)

    def test_the_analysis_and_real_backends_refuse_them_by_name(self):
        for command in (["analyze"], ["run", "--backend", "linux"], ["run", "--backend", "vm"]):
            with self.subTest(command=command):
                done = self.own(*command, DHALL, "--set", "policy=llf", status=3)
                self.assertRegex(done.stderr, 'policy "?llf')


main()
