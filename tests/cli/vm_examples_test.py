"""Every shipped example that Linux can run does there what the simulation says."""
from harness import DHALL, WORKLOADS, ProgramTest, main

OTHER_POLICIES = {"deferrable", "domino"}
# Its miss comes from an interrupt that the guest does not have.
OTHER_MACHINE = "interrupts"


class Examples(ProgramTest):
    def setUp(self):
        super().setUp()
        self.need("QEMU", "guest kernel")

    def test_each_passes_validate(self):
        examples = [path for path in sorted(WORKLOADS.glob("*.json")) if "schema" not in path.name]
        self.assertGreater(len(examples), 10)
        for path in examples:
            with self.subTest(path.stem):
                status = 3 if path.stem in OTHER_POLICIES else int(path.stem == OTHER_MACHINE)
                done = self.cbsim("validate", path, status=status)
                self.assertTrue(status != 1 or "interrupts that are set have no effect" in done.stderr)
                self.assertEqual("Linux has no policy" in done.stderr, path.stem in OTHER_POLICIES)

    def test_a_stock_kernel_shows_dhalls_effect(self):
        result = self.result("compare", DHALL, "--backend", "vm", "--config", "linux-6.12")
        together, apart = (variant["result"]["total"] for variant in result["variants"])
        self.assertEqual((result["best"], apart["misses"], apart["migrations"]), ("partitioned", 0, 0))
        self.assertGreater(min(together["misses"], together["migrations"]), 0)


if __name__ == "__main__":
    main()
