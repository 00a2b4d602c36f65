"""Finish times from outside cbsim. Each case in tests/reference names its source."""
import csv
import json
from collections import defaultdict

from harness import ROOT, ProgramTest, main


class References(ProgramTest):
    def agreement(self, suite):
        """For each family of cases, whether each job ended when the reference says."""
        families = defaultdict(list)
        for line in (ROOT / f"tests/reference/{suite}.jsonl").read_text().splitlines():
            case = json.loads(line)
            table = self.cbsim("run", "-", "--jobs", "-", input=json.dumps(case["scenario"])).stdout
            ours = {(row["task"], int(row["job"])): int(row["finish_ns"]) / 1000
                    for row in csv.DictReader(table.splitlines()) if row["finish_ns"]}
            theirs = {(task, job): time for task, times in case["finish_us"].items()
                      for job, time in enumerate(times)}
            families[case["name"].split("-")[0]] += [
                job in ours and job in theirs and abs(ours[job] - theirs[job]) <= case["tolerance_us"]
                for job in ours.keys() | theirs.keys()]
        for family, jobs in families.items():
            print(f"{family}: {sum(jobs)} of {len(jobs)} jobs agree")
        return list(families.values())

    def test_global_edf_is_exactly_simsos(self):
        self.assertEqual({all(jobs) for jobs in self.agreement("edf")}, {True})

    def test_linuxs_rules_predict_recorded_kernels(self):
        families = self.agreement("kernel")
        self.assertGreaterEqual(sum(map(sum, families)), 0.98 * sum(map(len, families)))
        self.assertGreaterEqual(min(sum(jobs) / len(jobs) for jobs in families), 0.93)


if __name__ == "__main__":
    main()
