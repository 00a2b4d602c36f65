"""Every case of guest_test.py's scripts under each version of cgroups, and the manual's commands that
need root."""
from documented import as_root
from guest import STEADY, boot
from guest_test import CASES, PROGRAMS, GuestTest
from harness import main
from programs import MACHINE

MANUAL = """
mkdir -p /build/tests /dev/shm; ln -s /bin/*_program /build/tests
sudo() {{ "$@"; }}
(set -ex; {steps}) 2>&1 | cat
echo "the steps made $(ls app.json board.ini sized.json | wc -l) files"
"""

# Each of these leaves its guest changed, or needs one of its own.
NEEDS_ADMINISTRATOR = "a_partition_that_needs_an_administrator_is_refused_with_steps_that_work"
NEEDS_ISOLCPUS = "an_isolated_cpu_needs_no_cpuset"
ANYWHERE = [case for case in CASES if case not in (NEEDS_ADMINISTRATOR, NEEDS_ISOLCPUS)]
# The case that corrupts the kernel's count comes last.
ANYWHERE.sort(key=lambda case: "corrupt_count" in case)
NEEDS_VERSION_2 = ("service", "sigkill_at_any", "cpuset_of_one_cpu", "mid_run")

BESIDE_HOGS = """
cbsim record --out robot.json -- pipeline_program 2
cbsim size robot.json --config this-machine --headroom 20% --out sized.json
for _ in 1 2 3 4 5 6 7 8; do (while :; do :; done) & done
echo "ordinary: $(pipeline_program 2)"
echo "applied: $(cbsim apply sized.json -- pipeline_program 2 | grep late)"
"""


class GuestLong(GuestTest):
    def test_the_commands_of_the_manual_that_need_root(self):
        steps = "\n".join([*as_root(), "echo all steps are done"])
        console = boot(self.kernel_image(), MANUAL.format(steps=steps), [*PROGRAMS, "cyclictest"], {},
                       MACHINE)
        print(console)
        self.assertRegex(console, r"(?sm)^all steps are done.*made 3 files")

    def test_a_program_that_is_recorded_sized_and_applied_withstands_hogs(self):
        console = boot(self.kernel_image(), BESIDE_HOGS, PROGRAMS, {}, STEADY)
        print(console)
        self.assertRegex(console, r"(?s)after sensor.*ordinary: [1-9].*applied: 0 jobs")

    def test_with_cgroup_v2(self):
        self.boot(self.kernel_image(), 2, ANYWHERE)

    def test_with_cgroup_v1(self):
        cases = [case for case in ANYWHERE if not any(word in case for word in NEEDS_VERSION_2)]
        self.boot(self.kernel_image("6.1"), 1, [*cases, NEEDS_ADMINISTRATOR])

    def test_with_cgroup_v2_before_remote_partitions(self):
        self.boot(self.kernel_image("6.1"), 2, [NEEDS_ADMINISTRATOR])

    def test_services_and_containers_on_the_newest_kernel(self):
        self.boot(self.kernel_image("7.3"), 2,
                  [case for case in ANYWHERE if any(word in case for word in NEEDS_VERSION_2)])

    def test_with_isolcpus(self):
        for version in ("6.12", "7.3"):
            self.boot(self.kernel_image(version), 2, [NEEDS_ISOLCPUS], "isolcpus=2")


if __name__ == "__main__":
    main()
