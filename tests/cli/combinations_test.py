"""No combination of command, mode and output fails on the simulator."""
import unittest

from combinations import CombinationTest


class Simulator(CombinationTest):
    def test_every_call(self):
        self.assertLessEqual({"run", "compare", "explain", "analyze", "size"}, self.try_all("sim"))


if __name__ == "__main__":
    unittest.main()
