"""Each command, mode and output works on --backend vm."""
from combinations import CombinationTest
from harness import main


class Vm(CombinationTest):
    def test_a_cover_of_the_calls(self):
        self.need("QEMU", "guest kernel")
        self.assertEqual(self.try_all("vm"), {"run", "compare", "validate", "size"})


if __name__ == "__main__":
    main()
