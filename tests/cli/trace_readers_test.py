"""What export, record --from, audit and diff make of kernels' traces, and why they refuse a file."""
import gzip
import lzma

from harness import DHALL, ROOT, WORKLOADS, ProgramTest, main

SAMPLES = ROOT / "tests/formats"
GOLDEN = WORKLOADS / "dhall.trace.jsonl"
MS = 1_000_000
LTTNG = ('[10:00:00.000000100] (+?.?????????) box {}sched_switch: {{ cpu_id = 0 }}, {{ prev_comm = "a", '
         'prev_tid = 7, prev_prio = 20, prev_state = 1, next_comm = "b", next_tid = 8, next_prio = 20 }}\n')
FOREIGN = [
    (LTTNG.format(""), "LTTng"), (LTTNG.format("kernel:"), "LTTng"), (b"\xc1\x1f\xfc\xc1\0\0", "CTF"),
    (b"PERFILE2h\0\0\0", "perf script"), (b"\n\x0c\x32\x0a\0\x01", "Perfetto"), (lzma.compress(b"a"), "xz"),
    ('{"traceEvents": []}', "Chrome"), ("", "is empty"),
    ("# tracer: function_graph\n 0)   |  /* sched_switch: prev_comm=a prev_pid=1 */\n", "function_graph"),
    ("  time    cpu  task name   wait time  sch delay   run time\n", "perf sched script"),
    ("# RTLA timerlat histogram\n", "rtla"), ("# Histogram\n000000 000000\n", "cyclictest"),
    ("#idx     perf      run   period\n", "rt-app"), ("task,job,release_ns\n", "--jobs"),
    ((SAMPLES / "timerlat.txt").read_text(), 'kernel trace of the tracer "timerlat" with no sched_switch'),
    (gzip.compress(b"  a-7 [000] d.h2. 1.5: sched_waking: comm=b pid=8 prio=120\n"), "with no sched_switch"),
    ("  a 7 [000] 1.500000: irq:softirq_entry: vec=1\n", "with no sched_switch")]


def interrupted_worker(flags):
    """Every 10 ms `worker` runs, and `ticker` is woken on its CPU by an event that has these flags."""
    lines = []
    for job in range(6):
        for ms, event in enumerate([
                "<idle>-0 [000] d..h2.. {}: sched_waking: comm=worker pid=7 prio=120",
                "<idle>-0 [000] d...2.. {}: sched_switch: swapper:0 [120] R ==> worker:7 [120]",
                "worker-7 [000] " + flags + " {}: sched_waking: comm=ticker pid=8 prio=120",
                "worker-7 [000] d...2.. {}: sched_switch: worker:7 [120] S ==> ticker:8 [120]",
                "ticker-8 [000] d...2.. {}: sched_switch: ticker:8 [120] S ==> swapper:0 [120]"]):
            lines.append(event.format(f"5.{job * 10 + ms:03}000") + "\n")
    return lines


class Refusals(ProgramTest):
    def test_every_reader_names_the_format(self):
        for content, reason in FOREIGN:
            (self.folder / "f").write_bytes(content.encode() if isinstance(content, str) else content)
            for call in (["export", "f", "--jobs", "j.csv"], ["export", "-", "--jobs", "j.csv"],
                         ["record", "--from", "f"], ["audit", "f"], ["diff", GOLDEN, "f"]):
                with self.subTest(call=call, reason=reason), open(self.folder / "f") as piped:
                    self.assertIn(reason, self.cbsim(*call, stdin=piped, status=2).stderr)

    def test_a_trace_of_the_other_kind_is_named_and_the_advice_works(self):
        kernel = SAMPLES / "decoder.ftrace.txt"
        for call in (["audit", kernel], ["diff", kernel, kernel]):
            self.assertRegex(self.cbsim(*call, status=2).stderr, "is a kernel trace.*export.*--trace")
        self.cbsim("export", kernel, "--trace", "t.jsonl")
        self.cbsim("diff", "t.jsonl", "t.jsonl")
        self.assertRegex(self.cbsim("record", "--from", GOLDEN, status=2).stderr, "cbsim's own.*--ftrace")
        self.cbsim("export", GOLDEN, "--ftrace", "t.txt")
        self.assertIn("Recorded", self.cbsim("record", "--from", "t.txt").stderr)

    def test_what_is_no_trace_is_not_called_one(self):
        self.assertIn("is not a kernel's trace", self.cbsim("record", "--from", DHALL, status=2).stderr)
        self.write("tail", GOLDEN.read_text().split("\n", 1)[1])
        self.assertIn("not its first line", self.cbsim("audit", "tail", status=2).stderr)
        self.write("mixed", "cbsim: warning: admission fails\n" + GOLDEN.read_text())
        self.assertIn("holds a cbsim trace", self.cbsim("audit", "mixed", status=2).stderr)


class Readings(ProgramTest):
    def tasks(self, trace, *threads):
        return self.result("record", "--from", trace, "--out", "r.json",
                           *(f"--thread={name}" for name in threads))["tasks"]

    def test_an_interrupted_thread_is_not_the_waker(self):
        for waker, forms in ((None, ["d.h2", "dNs3.", "d..h2..", "dNLH3.1", "D..s213"]),
                             ("worker", ["d..2", "dN.3.", "d...2..", "d.L.3.1", "D...312"])):
            for flags in forms:
                self.write("t.txt", "".join(interrupted_worker(flags)))
                self.assertEqual(self.tasks("t.txt", "worker", "ticker")[1]["after"], waker, flags)

    def test_an_event_in_two_buffers_counts_once(self):
        lines = interrupted_worker("d..h2..")
        self.write("once.txt", "".join(lines))
        self.write("twice.txt", "".join(f"  {line}again: {line.replace('000:', '005:')}" for line in lines))
        self.assertEqual(self.tasks("twice.txt", "7", "8"), self.tasks("once.txt", "7", "8"))
        self.write("lost.txt", "".join([*lines, "again: CPU:0 [3 EVENTS DROPPED]\n"]))
        self.assertIn("lost events", self.cbsim("record", "--from", "lost.txt", "--thread", "7").stderr)

    def test_every_buffer_of_a_trace_dat_is_read(self):
        """`trace-cmd record` 3.1.6 made these of `pipeline_program 1` in a guest of Linux 6.12:
        no-switch.dat  -e sched_waking
        split.dat      -e sched_waking -B switches -e sched_switch
        twice.dat      -e sched_switch -e sched_waking -B again -e sched_switch -e sched_waking"""
        reason = self.cbsim("record", "--from", SAMPLES / "buffers/no-switch.dat", status=2).stderr
        if "built without libtracecmd" in reason:
            self.lack("libtracecmd was not found")
        self.assertIn("with no sched_switch", reason)
        for name in ("split.dat", "twice.dat"):
            tasks = self.tasks(SAMPLES / "buffers" / name, "sensor", "filter", "logger")
            self.assertEqual([(task["jobs"], task["after"], task["period_ns"] // MS) for task in tasks],
                             [(25, None, 40), (24, "sensor", 40), (9, None, 100)])
        # Each of the filter's jobs is 10 ms of work, and a copy of a switch would cut it short.
        self.assertGreater(tasks[1]["shortest_ns"], 10 * MS)


if __name__ == "__main__":
    main()
