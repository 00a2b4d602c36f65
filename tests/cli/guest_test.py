"""Whatever changes a machine (cpusets, tracefs, sysctls, other programs' policies) is tried in a
QEMU guest, by the cases in guest_cases.sh, all in one boot."""
import json
import re
import shutil
import subprocess
from pathlib import Path

from combinations import SCENARIO, calls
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


class Guest(ProgramTest):
    def boot(self, kernel, cgroup_version):
        self.need("QEMU")
        root = self.folder / "root"
        programs = [CBSIM, shutil.which("busybox") or self.lack("busybox is not installed"),
                    Path(CBSIM).parent / "tests/periodic_program"]
        listing = subprocess.run(["ldd", *programs], capture_output=True, text=True).stdout
        for source in {*programs, *re.findall(r"\s(/\S+) \(0x", listing)}:
            target = root / (f"bin/{Path(source).name}" if source in programs else source[1:])
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(source, target)
        shutil.copy(Path(__file__).with_name("guest_cases.sh"), root / "init")
        (root / "partitioned.json").write_text(json.dumps(PARTITIONED))
        (root / "long.json").write_text(json.dumps(LONG_PERIOD))
        (root / "s.json").write_text(json.dumps(SCENARIO))
        (root / "combinations").write_text("".join(f"cbsim {' '.join(c)}\n" for c in calls("linux")))
        (root / "full.json").write_text(json.dumps(FULL))
        subprocess.run("find . | busybox cpio -o -H newc > ../initramfs", shell=True, cwd=root,
                       check=True, stderr=subprocess.DEVNULL)
        # One host thread: with several, QEMU 7.2 can run stale code after the kernel patches its own, as
        # it does for each cpuset and tracepoint, and the guest then crashes or hangs.
        console = subprocess.run(
            ["timeout", "400", "qemu-system-x86_64", "-nodefaults", "-nic", "none", "-display", "none",
             "-serial", "stdio", "-no-reboot", "-m", "768", "-smp", "3", "-accel", "tcg,thread=single",
             "-kernel", kernel, "-initrd", self.folder / "initramfs", "-append",
             f"console=ttyS0 quiet panic=-1 mitigations=off tsc=reliable CGROUP={cgroup_version}"],
            stdin=subprocess.DEVNULL, capture_output=True, text=True).stdout
        print(console)
        self.assertRegex(console, r"all \d+ cases passed")

    def test_with_cgroup_v2(self):
        self.boot(self.kernel_image(), 2)

    def test_with_cgroup_v1(self):
        self.boot(self.kernel_image("6.1"), 1)


if __name__ == "__main__":
    main()
