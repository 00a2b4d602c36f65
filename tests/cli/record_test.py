"""record --from and calibrate --from, as a user sees them. The live forms are in guest_cases.sh."""
import json
import os

from harness import ROOT, ProgramTest, main

HISTOGRAMS = ROOT / "tests/formats/histograms"
MS = 1_000_000


def trace_of(threads, length_ms=2000):
    """ftrace text with record-tgid. A thread is (name, id, process, period in ms, work in us at a time)."""
    events = []
    for cpu, (name, tid, process, period, work) in enumerate(threads):
        for start in range(0, length_ms * 1000, period * 1000):
            idle = f"<idle>-0 (-------) [{cpu:03}]"
            events += [
                (start, idle + " d.h2.", f"sched_waking: comm={name} pid={tid} prio=120"),
                (start + 5, idle + " d..2.", f"sched_switch: swapper:0 [120] R ==> {name}:{tid} [120]"),
                (start + 5 + work(start), f"{name}-{tid} ({process:7}) [{cpu:03}] d..2.",
                 f"sched_switch: {name}:{tid} [120] S ==> swapper:0 [120]")]
    return "".join(f"{head} {10 + time / 1e6:.6f}: {event}\n" for time, head, event in sorted(events))


class Record(ProgramTest):
    def setUp(self):
        super().setUp()
        self.write("t.txt", trace_of([("player", 20, 20, 10, lambda time: 3000 if time < 500_000 else 1000),
                                      ("audio", 21, 20, 5, lambda _: 200),
                                      ("camera", 30, 30, 40, lambda _: 8000),
                                      ("kworker/0:1", 9, 9, 20, lambda _: 300)]))

    def recorded(self, *flags):
        return self.result("record", "--from", "t.txt", "--out", "app.json", *flags)

    def test_a_whole_trace_or_some_processes_need_no_names(self):
        whole = self.recorded()
        self.assertEqual([task["name"] for task in whole["tasks"]], ["player", "audio", "camera"])
        self.assertEqual([(one["id"], one["reason"]) for one in whole["unreserved"]], [(9, "kernel")])
        self.assertEqual(len(self.recorded("--pid", 20, "--pid", 30)["tasks"]), 3)
        self.assertEqual([task["name"] for task in self.recorded("--pid", 20)["tasks"]], ["player", "audio"])
        self.assertEqual(json.loads(self.read("app.json"))["tasks"][1]["thread"],
                         {"process": "player", "name": "audio", "policy": "other"})
        refused = self.cbsim("record", "--from", "t.txt", "--pid", 77, status=2)
        self.assertIn("no thread of process 77", refused.stderr)

    def test_a_window_leaves_out_the_rest(self):
        self.assertEqual(self.recorded()["tasks"][0]["longest_ns"], 3 * MS)
        player = self.recorded("--skip", "500ms", "--duration", "1s")["tasks"][0]
        self.assertEqual((player["longest_ns"], player["jobs"]), (MS, 100))

    def test_an_assumed_deadline_is_marked_in_every_later_message(self):
        self.recorded("--deadline", "audio=2ms")
        for command in ("run", "analyze", "size"):
            headline = self.cbsim(command, "app.json").stdout.splitlines()[0]
            self.assertIn('assuming that the deadline is the period for "player", "camera"', headline)
        self.cbsim("size", "app.json", "--out", "sized.json")
        self.assertIn("assuming that the deadline", self.cbsim("analyze", "sized.json").stdout)

    def test_long_lists_go_to_a_table_that_can_be_edited(self):
        self.recorded()
        self.assertLess(len(self.read("app.json").splitlines()), 60)
        self.write("app.times.csv", self.read("app.times.csv").replace("8000000", "9000000", 1))
        self.assertRegex(self.cbsim("size", "app.json").stdout, "camera .* 9ms ")

    def test_a_chain_is_doubted_if_the_trace_hides_interrupts(self):
        cycle = ((0, "<idle>-0", "d.h2.", "sched_waking: comm=a pid=7 prio=120"),
                 (5, "<idle>-0", "d..2.", "sched_switch: swapper:0 [120] R ==> a:7 [120]"),
                 (900, "a-7", "d.h2.", "sched_waking: comm=b pid=8 prio=120"),
                 (1000, "a-7", "d..2.", "sched_switch: a:7 [120] S ==> b:8 [120]"),
                 (2000, "b-8", "d..2.", "sched_switch: b:8 [120] S ==> swapper:0 [120]"))
        for has_flags in (True, False):
            self.write("t.txt", "".join(
                f"{thread} [000] {flags * has_flags} {10 + job / 100 + time / 1e6:.6f}: {event}\n"
                for job in range(100) for time, thread, flags, event in cycle))
            done = self.cbsim("record", "--from", "t.txt", "--out", "app.json")
            self.assertEqual("after a" in done.stdout, not has_flags)
            self.assertEqual("check the chains" in done.stderr, not has_flags)

    def test_a_full_disk_is_an_error(self):
        if not os.path.exists("/dev/full"):
            self.lack("there is no /dev/full")
        done = self.call("record", "--from", "t.txt", "--out", "/dev/full")
        self.assertNotEqual(done.returncode, 0)
        self.assertIn("No space left", done.stderr)


class Calibrate(ProgramTest):
    def test_a_histogram_becomes_a_profile_that_a_run_and_its_audit_take(self):
        self.write("s.json", {"duration": "1s", "tasks": [{"period": "10ms", "exec": "1ms"}]})
        for histogram in ("cyclictest-two-threads.txt", "timerlat.txt"):
            with self.subTest(histogram):
                found = self.result("calibrate", "--from", HISTOGRAMS / histogram, "--out", "board.ini")
                self.assertRegex(self.read("board.ini"), r"^# Written by .* at \d{4}-\d\d-\d\d")
                self.cbsim("size", "s.json", "--config", "linux-6.12", "--config", "board.ini",
                           "--out", "o.json")
                task, = self.result("run", "o.json", "--trace", "t.jsonl")["tasks"]
                latency = found["measured"]["latency"]["planned_ns"]
                self.assertTrue(MS < task["max_response_ns"] <= MS + latency)
                self.cbsim("audit", "t.jsonl")

    def test_what_is_no_histogram_is_called_that(self):
        self.write("notes.txt", "12 us\n")
        refused = self.cbsim("calibrate", "--from", "notes.txt", status=2)
        self.assertIn("is not a latency histogram", refused.stderr)


if __name__ == "__main__":
    main()
