"""`tune` finds reservations for cyclictest that hold under load. programs_long_test.py has the others."""
from harness import main
from programs import ProgramsTest


class Programs(ProgramsTest):
    def test_cyclictest_loses_no_cycle(self):
        self.assert_hold(self.run_programs(self.kernel_image(), ["cyclictest:tune"]))


if __name__ == "__main__":
    main()
