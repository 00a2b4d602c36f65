"""Every case of guest_cases.sh under each version of cgroups, and the manual's commands that need root."""
from documented import as_root
from guest import STEADY, boot
from guest_test import PROGRAMS, GuestTest
from harness import main

# The manual's steps, and then its last beside a hog: first without it, and then with.
WALK_THROUGH = """
mkdir -p /build/tests; ln -s /bin/*_program /build/tests
sudo() {{ "$@"; }}
(set -ex; {steps})
echo "the steps ended with $?"
for _ in 1 2 3 4 5 6 7 8; do (while :; do :; done) & done
echo "ordinary: $(pipeline_program 2)"
echo "applied: $(cbsim apply sized.json -- pipeline_program 2 | grep late)"
"""


class GuestLong(GuestTest):
    def test_a_program_that_is_recorded_sized_and_applied_withstands_a_hog(self):
        console = boot(self.kernel_image(), WALK_THROUGH.format(steps="\n".join(as_root())), PROGRAMS, {},
                       STEADY)
        print(console)
        self.assertRegex(console, r"(?s)after sensor.*ended with 0.*ordinary: [1-9].*applied: 0 jobs")

    def test_with_cgroup_v2(self):
        self.boot(self.kernel_image(), 2)

    def test_with_cgroup_v1(self):
        self.boot(self.kernel_image("6.1"), 1)


if __name__ == "__main__":
    main()
