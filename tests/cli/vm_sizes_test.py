"""What `size` advises for a stock profile misses nothing on that kernel."""
import random

from harness import main
from vm_test import VmTest

SETS_FOR_EACH = 5


def random_set(dice, cpus):
    """It asks for 30% to 60% of the CPUs, in jobs of 100 us and more."""
    weights = [dice.uniform(1, 4) for _ in range(dice.randint(2, 2 + 2 * cpus))]
    load = dice.uniform(0.3, 0.6) * cpus
    tasks = []
    for weight in weights:
        period = dice.choice([2000, 5000, 10_000, 20_000, 40_000])
        longest = max(round(period * min(load * weight / sum(weights), 0.5)), 100)
        tasks.append({"period": period, "offset": dice.randrange(period),
                      "exec": dice.choice([longest, {"uniform": [longest * 3 // 4, longest]}])})
    return {"time_unit": "us", "duration": "1s", "platform": {"cpus": cpus}, "tasks": tasks}


class VmSizes(VmTest):
    def try_sets(self, version, cpu_counts=(1, 2)):
        self.kernel_image(version)
        dice = random.Random(version)
        for cpus in cpu_counts:
            tried = 0
            while tried < SETS_FOR_EACH:
                self.write("s.json", random_set(dice, cpus))
                sized = self.call("size", "s.json", "--config", f"linux-{version}", "--out", "o.json")
                if sized.returncode == 1:
                    continue
                tried += 1
                total = self.result("run", "o.json", "--backend", "vm", "--kernel", version)["total"]
                print(f"Linux {version} on {cpus} CPUs: {total['misses']} of {total['released']} jobs missed")
                with self.subTest(self.read("o.json")):
                    self.assertEqual(total["misses"], 0)

    def test_on_6_1(self):
        """It starts a second CPU only in real time, where the emulator's own delays make jobs late."""
        self.try_sets("6.1", (1, 1))

    def test_on_6_12(self):
        self.try_sets("6.12")

    def test_on_6_18(self):
        self.try_sets("6.18")

    def test_on_7_3(self):
        self.try_sets("7.3")


if __name__ == "__main__":
    main()
