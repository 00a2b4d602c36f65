"""No combination of command, mode and output fails on the simulator."""
from combinations import CombinationTest
from harness import main


class Simulator(CombinationTest):
    def test_every_call(self):
        self.assertLessEqual({"run", "compare", "explain", "analyze", "size"}, self.try_all("sim"))


if __name__ == "__main__":
    main()
