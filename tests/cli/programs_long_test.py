"""Four of Debian's programs, reserved by the separate commands and by `tune`, on two kernels."""
from harness import main
from programs import PROGRAMS, ProgramsTest

CASES = [f"{program}:{way}" for program in PROGRAMS for way in ("unreserved", "separate", "tune")]


class ProgramsLong(ProgramsTest):
    def test_on_6_12(self):
        self.assert_hold(self.run_programs(self.kernel_image("6.12"), CASES))

    def test_on_7_3(self):
        self.assert_hold(self.run_programs(self.kernel_image("7.3"), CASES))


if __name__ == "__main__":
    main()
