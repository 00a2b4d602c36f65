"""Whatever changes a machine (cpusets, tracefs, sysctls, other programs' policies) is tried in a
QEMU guest, by the cases in guest_cases.sh and apply_cases.sh. guest_long_test.py runs every case."""
import json
import re
import shutil
from pathlib import Path

from combinations import SCENARIO, calls
from guest import boot
from harness import CBSIM, ProgramTest, main

PARTITIONED = {
    "duration": "400ms", "platform": {"cpus": 2, "mode": "partitioned"},
    "tasks": [{"name": f"on{cpu}", "cpu": cpu, "period": "50ms", "exec": "5ms",
               "reservation": {"runtime": "20ms"}} for cpu in (0, 1)]}

# Its thread ends long before its zero-lag time.
LONG_PERIOD = {
    "duration": "300ms", "platform": {"cpus": 2, "mode": "partitioned"},
    "tasks": [{"name": "hog", "cpu": 1, "jobs": [{"at": "0s", "exec": "1h"}],
               "reservation": {"runtime": "400ms", "period": "1s"}}]}

# It is admitted only if no bandwidth has leaked.
FULL = {"duration": "200ms", "platform": {"cpus": 3},
        "tasks": [{"count": 3, "period": "100ms", "exec": "1ms", "reservation": {"runtime": "89ms"}}]}


THREADS = {"platform": {"cpus": 2, "mode": "partitioned"}, "tasks": [
    {"name": "sensor", "cpu": 0, "period": "40ms", "exec": "8ms"},
    {"name": "filter", "cpu": 1, "period": "40ms", "exec": "20ms"},
    {"name": "logger", "cpu": 0, "period": "100ms", "exec": "12ms", "policy": "fifo", "priority": 3}]}
CTL = {"platform": {"cpus": 3},
       "tasks": [{"name": "ctl", "period": "50ms", "exec": "1ms", "reservation": {"runtime": "20ms"}}]}
PINNED = {"platform": {"cpus": 2, "mode": "partitioned"}, "tasks": [{**CTL["tasks"][0], "cpu": 1}]}
PROGRAMS = [CBSIM, *(f"{Path(CBSIM).parent}/tests/{name}_program"
                     for name in ("periodic", "pipeline", "threads"))]
SCRIPTS = [Path(__file__).with_name(name).read_text()
           for name in ("guest_cases.sh", "apply_cases.sh", "guest_runner.sh")]
# A case is a function whose name is a sentence.
CASES = re.findall(r"(?m)^(\w+(?:_\w+){3,})\(\) \{", SCRIPTS[1] + SCRIPTS[0])


class GuestTest(ProgramTest):
    def setUp(self):
        self.need("QEMU")
        if not shutil.which("busybox"):
            self.lack("busybox is not installed")

    def boot(self, kernel, cgroup_version, cases, arguments=""):
        scenarios = {"partitioned": PARTITIONED, "long": LONG_PERIOD, "s": SCENARIO, "full": FULL,
                     "threads": THREADS, "ctl": CTL, "pinned": PINNED}
        files = {f"{name}.json": json.dumps(scenario) for name, scenario in scenarios.items()}
        files["combinations"] = "".join(f"cbsim {' '.join(call)}\n" for call in calls("linux")
                                        if cgroup_version == 2 or call[0] == "run")
        # One host thread: with several, QEMU 7.2 can run stale code after the kernel patches its own, as
        # it does for each cpuset and tracepoint, and the guest then crashes or hangs.
        console = boot(kernel, f"CASES='{' '.join(cases)}'\n" + "".join(SCRIPTS),
                       [*PROGRAMS, "chrt", "unshare"], files, ["-smp", "3", "-accel", "tcg,thread=single"],
                       f"CGROUP={cgroup_version} {arguments}", patience=900)
        print(console)
        self.assertIn(f"all {len(cases)} cases passed", console)


class Guest(GuestTest):
    def test_a_case_of_each_kind(self):
        self.boot(self.kernel_image(), 2, [
            "dry_run_changes_nothing", "each_task_runs_in_its_own_root_domain", "a_refused_run_is_put_back",
            "signals_put_it_back", "doctor_cleans_up_after_sigkill_and_touches_nothing_else",
            "record_measures_a_program", "apply_is_all_or_nothing_and_puts_everything_back",
            "apply_passes_on_the_status_and_reserves_each_new_thread",
            "a_service_stays_under_its_cgroup_and_a_lost_partition_is_made_again",
            "once_outlives_apply_and_doctor_until_it_is_undone",
            "a_killed_runs_part_file_goes_with_the_next_run", "adapt_follows_demand_until_the_thread_ends"])


if __name__ == "__main__":
    main()
