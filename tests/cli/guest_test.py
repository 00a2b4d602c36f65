"""Whatever changes a machine (cpusets, tracefs, sysctls, other programs' policies) is tried in a
QEMU guest, by the cases in guest_cases.sh, all in one boot. guest_long_test.py runs every case."""
import json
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
PROGRAMS = [CBSIM, *(f"{Path(CBSIM).parent}/tests/{name}_program" for name in ("periodic", "pipeline"))]


class GuestTest(ProgramTest):
    def setUp(self):
        self.need("QEMU")
        if not shutil.which("busybox"):
            self.lack("busybox is not installed")

    def boot(self, kernel, cgroup_version, extent="all"):
        scenarios = {"partitioned": PARTITIONED, "long": LONG_PERIOD, "s": SCENARIO, "full": FULL,
                     "threads": THREADS}
        files = {f"{name}.json": json.dumps(scenario) for name, scenario in scenarios.items()}
        files["combinations"] = "".join(f"cbsim {' '.join(call)}\n" for call in calls("linux")
                                        if cgroup_version == 2 or call[0] == "run")
        # One host thread: with several, QEMU 7.2 can run stale code after the kernel patches its own, as
        # it does for each cpuset and tracepoint, and the guest then crashes or hangs.
        console = boot(kernel, Path(__file__).with_name("guest_cases.sh").read_text(), [*PROGRAMS, "chrt"],
                       files, ["-smp", "3", "-accel", "tcg,thread=single"],
                       f"CGROUP={cgroup_version} EXTENT={extent}")
        print(console)
        self.assertRegex(console, r"all \d+ cases passed")


class Guest(GuestTest):
    def test_a_case_of_each_kind(self):
        self.boot(self.kernel_image(), 2, extent="few")


if __name__ == "__main__":
    main()
