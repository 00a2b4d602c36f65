"""Finish times from outside cbsim. Each case in tests/reference names its source."""
import csv
import json
from collections import defaultdict

from harness import ROOT, ProgramTest, main


def cases(suite):
    return map(json.loads, (ROOT / f"tests/reference/{suite}.jsonl").read_text().splitlines())


class References(ProgramTest):
    def agreement(self, suite):
        """For each family of cases, whether each job ended when the reference says."""
        families = defaultdict(list)
        for case in cases(suite):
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

    def test_linuxs_dispatch_predicts_recorded_guests(self):
        families = self.agreement("smp")
        self.assertGreaterEqual(sum(map(sum, families)), 0.99 * sum(map(len, families)))
        self.assertGreaterEqual(min(sum(jobs) / len(jobs) for jobs in families), 0.9)

    def test_locks_and_semaphores_act_as_in_recorded_guests(self):
        families = self.agreement("locks")
        self.assertGreaterEqual(sum(map(sum, families)), 0.97 * sum(map(len, families)))
        self.assertGreaterEqual(min(sum(jobs) / len(jobs) for jobs in families), 0.8)

    def test_linuxs_dispatch_predicts_their_migrations(self):
        def migrations(case, dispatch):
            return self.result("run", "-", "--set", f"dispatch={dispatch}",
                               input=json.dumps(case["scenario"]))["total"]["migrations"]
        counts = [(case["migrations"], migrations(case, "linux"), migrations(case, "ideal"))
                  for case in cases("smp")]
        real, linux, ideal = map(sum, zip(*counts))
        print(f"migrations: {real} real, {linux} with Linux's dispatch, {ideal} with the ideal one")
        self.assertAlmostEqual(linux / real, 1, delta=0.03)


if __name__ == "__main__":
    main()
