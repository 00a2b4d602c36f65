"""analyze and size, as a user sees them."""
from harness import DHALL, WORKLOADS, ProgramTest, main


class Sizing(ProgramTest):
    def test_the_verdict_comes_first(self):
        self.assertRegex(self.cbsim("analyze", DHALL).stdout, "^Not guaranteed")
        self.assertRegex(self.cbsim("analyze", DHALL, "--mode", "partitioned").stdout, "^Guaranteed")

    def test_a_sized_scenario_is_guaranteed(self):
        report = self.cbsim("size", WORKLOADS / "runaway-deadline.json", "--out", "sized.json").stdout
        self.assertRegex(report, r"chrt .*--sched-runtime \d+")
        self.assertRegex(self.cbsim("analyze", "sized.json").stdout, "^Guaranteed")

    def test_headroom_is_added_and_named(self):
        self.write("s.json", {"duration": "1s", "tasks": [{"period": "10ms", "exec": "2ms"}]})
        self.assertRegex(self.cbsim("size", "s.json", "--headroom", "10%").stdout,
                         r"^For .* with 10% headroom, give task0 2.2ms in every 10ms")

    def test_correlated_times_bring_a_warning(self):
        self.write("s.json", {"duration": "10s", "time_unit": "ms", "tasks": [{
            "period": 10, "deadline": 30, "reservation": {"runtime": 4, "period": 10},
            "exec": {"trace": {"values": [1] * 180 + [8] * 20}}}]})
        done = self.cbsim("analyze", "s.json")
        self.assertIn("not independent", done.stdout + done.stderr)


if __name__ == "__main__":
    main()
