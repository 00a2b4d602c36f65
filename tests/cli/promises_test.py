"""What release 1.0 wrote still opens, and what it offered is still there. Its program wrote every trace,
result and record in tests/released; never write them again with a later one. The exception is
interface-3b6d9c1.json, which the program of that commit wrote."""
import json
import shutil

from harness import ProgramTest, main
from interface import RELEASED, flags_by_command, keys_by_call

RECORDS = [json.loads((RELEASED / name).read_text()) for name in ("interface.json", "interface-3b6d9c1.json")]


class Promises(ProgramTest):
    def setUp(self):
        super().setUp()
        shutil.copytree(RELEASED, self.folder, dirs_exist_ok=True)

    def test_every_flag_is_still_taken(self):
        now = flags_by_command()
        for record in RECORDS:
            for command, flags in record["flags"].items():
                self.assertLessEqual(set(flags.split()), set(now[command]), command)

    def test_every_json_key_is_still_given(self):
        now = keys_by_call(self.folder)
        for record in RECORDS:
            for call, keys in record["keys"].items():
                self.assertEqual(set(keys.split()) - now[call], set(), call)

    def test_golden_traces_pass_and_open(self):
        self.assertIn("4 passed, 0 failed", self.cbsim("check", "scenarios").stdout)
        for trace in self.folder.glob("scenarios/*.jsonl"):
            self.assertTrue(self.result("audit", trace)["ok"])
            self.assertEqual(self.result("export", trace, "--report", "o.html")["events"],
                             len(trace.read_text().splitlines()) - 1)

    def test_a_trace_that_is_behind_still_guards_and_moves_on_when_asked(self):
        def behind():
            return self.cbsim("check", "scenarios/linux-global.json").stdout.count("release 1.0")
        self.assertTrue(behind())
        scenario = self.read("scenarios/linux-global.json")
        self.cbsim("check", "scenarios/linux-global.json", "--set", "migration_cost=1us", status=1)
        self.cbsim("check", "--update", "scenarios/linux-global.json")
        self.assertFalse(behind())
        self.assertEqual(self.read("scenarios/linux-global.json"), scenario)

    def test_results_merge_unchanged(self):
        self.cbsim("merge", "whole.csv", "--out", "again.csv")
        self.assertEqual(self.read("again.csv"), self.read("whole.csv"))
        self.assertEqual(self.result("merge", "shard-2.csv", "shard-1.csv")["rows"], 12)

    def test_a_sweep_resumes_to_the_same_rows(self):
        for study, rows, flags in (("whole.json", "whole.csv", []),
                                   ("shards.json", "shard-1.csv", ["--shard", "1/2"])):
            stored = self.read(rows)
            self.write(rows, "".join(stored.splitlines(keepends=True)[:2]))
            self.cbsim("sweep", study, "--out", rows, *flags)
            self.assertEqual(self.read(rows), stored)


if __name__ == "__main__":
    main()
