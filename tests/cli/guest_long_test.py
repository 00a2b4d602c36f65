"""Every case of guest_cases.sh under each version of cgroups, and the manual's commands that need root."""
from documented import as_root
from guest import STEADY, boot
from guest_test import PROGRAMS, GuestTest
from harness import main
from programs import MACHINE

MANUAL = """
mkdir -p /build/tests /dev/shm; ln -s /bin/*_program /build/tests
sudo() {{ "$@"; }}
(set -ex; {steps}) 2>&1 | cat
echo "the steps made $(ls app.json board.ini sized.json | wc -l) files"
"""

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
        self.boot(self.kernel_image(), 2)

    def test_with_cgroup_v1(self):
        self.boot(self.kernel_image("6.1"), 1)


if __name__ == "__main__":
    main()
