#!/usr/bin/env python3
"""Validates fresh random scenarios, with overruns and self-suspension, on a real kernel."""
import argparse
import json
import random
import statistics
import subprocess
from pathlib import Path
from typing import Any

Json = dict[str, Any]


def random_task(dice: random.Random, share: float) -> Json:
    period = dice.randint(15_000, 60_000)
    runtime = max(round(period * share), 500)
    task: Json = {"period": period, "offset": dice.randrange(period),
                  "reservation": {"runtime": runtime}}
    if dice.random() < 0.5:
        return {**task, "exec": {"uniform": [runtime * 3 // 10, runtime * 14 // 10]}}
    half = {"run": {"uniform": [runtime * 15 // 100, runtime * 55 // 100]}}
    return {**task, "body": [half, {"sleep": {"uniform": [500, period // 2]}}, half]}


def random_scenario(seed: int, cpus: int) -> Json:
    dice = random.Random(seed)
    weights = [dice.uniform(1, 3) for _ in range(dice.randint(2, 4) * cpus)]
    load = dice.uniform(0.5, 0.85) * cpus
    return {"time_unit": "us", "duration": "400ms", "seed": seed, "platform": {"cpus": cpus},
            "tasks": [random_task(dice, min(load * weight / sum(weights), 0.9))
                      for weight in weights]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", default="vm")
    parser.add_argument("--cpus", type=int, default=1)
    parser.add_argument("--scenarios", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--cbsim", default=Path(__file__).resolve().parents[2] / "build/cbsim")
    given = parser.parse_args()
    results = []
    for seed in range(given.first_seed, given.first_seed + given.scenarios):
        done = subprocess.run(
            [given.cbsim, "validate", "-", "--json", "--min-share=0", "--backend", given.backend],
            input=json.dumps(random_scenario(seed, given.cpus)), text=True, check=True,
            stdout=subprocess.PIPE)
        result = json.loads(done.stdout)["comparisons"][0]
        print(f"seed {seed}: {result['within_tolerance']} of {result['jobs']}", flush=True)
        results.append(result)
    agree, jobs = (sum(one[key] for one in results) for key in ("within_tolerance", "jobs"))
    median = statistics.median(one["median_error_ns"] for one in results)
    print(f"{agree} of {jobs} jobs agree ({agree / jobs:.1%}); median error {median / 1000:.0f} us")


if __name__ == "__main__":
    main()
