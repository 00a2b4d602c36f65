"""Other tools' files: rt-app, SimSo, tables, and scheduler traces."""
import csv
import gzip
import json
import resource
import shutil
import subprocess
from pathlib import Path

from harness import CBSIM, ROOT, WORKLOADS, ProgramTest, main

SAMPLES = ROOT / "tests/formats"
CASES = ROOT / "tests/cases/files"
MS = 1_000_000


class FormatTest(ProgramTest):
    def jobs(self, path, *flags):
        """Each task's (release, finish), in ms."""
        self.cbsim("run", path, "--jobs", "jobs.csv", *flags)
        found = {}
        for row in csv.DictReader(self.read("jobs.csv").splitlines()):
            if row["finish_ns"]:
                found.setdefault(row["task"], []).append(
                    (int(row["release_ns"]) / MS, int(row["finish_ns"]) / MS))
        return found

    def native(self, content, *flags):
        return json.loads(self.cbsim("convert", self.write("input", content), *flags).stdout)

    def refusal(self, content, *flags):
        return self.cbsim("run", self.write("input", content), *flags, status=2).stderr


class RtApp(FormatTest):
    def thread(self, keys, *flags):
        return self.jobs(self.write("input", '{"tasks": {"t": {%s}}}' % keys), *flags)["t"]

    def test_repeated_events_all_run_in_file_order(self):
        self.assertEqual(self.thread('"loop": 2, "run": 1000, "sleep": 2000, "run": 3000, "sleep": 4000'),
                         [(0, 6), (10, 16)])

    def test_a_late_relative_timer_moves_and_an_absolute_one_does_not(self):
        phases = ('"loop": 1, "phases": {"a": {"run": 15000, "timer": %s}, '
                  '"b": {"loop": 2, "run": 1000, "timer": %s}}')
        for mode, start in (("relative", 25), ("absolute", 20)):
            timer = '{"ref": "unique", "period": 10000, "mode": "%s"}' % mode
            self.assertEqual(self.thread(phases % (timer, timer))[2], (start, start + 1))

    def test_runtime_counts_the_wall_clock_and_run_does_not(self):
        reserved = '"policy": "SCHED_DEADLINE", "dl-runtime": 2000, "dl-period": 10000, "loop": 1, '
        self.assertEqual(self.thread(reserved + '"run": 5000'), [(0, 21)])
        self.assertAlmostEqual(self.thread(reserved + '"runtime": 5000')[0][1], 10, places=3)

    def test_dl_defaults_and_the_legacy_form(self):
        tasks = self.native({"global": {"default_policy": "SCHED_DEADLINE"}, "tasks": {
            "lone": {"dl-runtime": 5000, "run": 100},
            "old": {"exec": 2000, "period": 10000, "deadline": 8000}}})["tasks"]
        self.assertEqual(tasks[0]["reservation"], {"runtime": "5ms", "period": "5ms"})
        self.assertEqual(tasks[1]["reservation"], {"runtime": "2.1ms", "period": "10ms", "deadline": "8ms"})
        self.assertEqual((tasks[1]["period"], tasks[1]["deadline"]), ("10ms", "8ms"))

    def test_affinities_become_the_platform(self):
        def platform(*lists):
            tasks = {f"t{i}": {"run": 1, "sleep": 9, "cpus": cpus} for i, cpus in enumerate(lists)}
            return self.native({"tasks": tasks})["platform"]
        self.assertEqual(platform([0, 1, 2], [2, 1, 0]), {"cpus": 3})
        self.assertEqual(platform([0], [3]), {"cpus": 4, "mode": "partitioned"})
        self.assertEqual(platform([0, 1], [2, 3])["clusters"], ["0-1", "2-3"])
        self.assertEqual(platform([0, 1], [1, 2]), {"cpus": 3})
        self.assertEqual([task["cpus"] for task in self.result("run", "input")["tasks"]], [[0, 1], [1, 2]])

    def test_assumptions_are_said_until_a_flag_replaces_them(self):
        self.write("input", {"tasks": {"t": {"instance": 3, "run": 6000, "sleep": 4000}}})
        self.assertRegex(self.cbsim("run", "input").stderr, r"(?s)2 CPUs.*--cpus.*duration.*--duration")
        self.assertEqual(self.cbsim("run", "input", "--cpus", 1, "--duration", "1s").stderr, "")

    def test_threads_lock_and_wake_one_another(self):
        self.write("input", """{"global": {"duration": 1, "default_policy": "SCHED_FIFO", "pi_enabled": true},
            "tasks": {"tick": {"timer": {"ref": "unique", "period": 10000}, "resume": "work"},
                      "work": {"suspend", "lock": "m", "run": 2000, "unlock": "m"}}}""")
        work = self.result("run", "input", "--cpus", 1)["tasks"][1]
        self.assertEqual((work["finished"], work["max_response_ns"]), (99, 2_000_000))
        self.write("again.json", self.cbsim("convert", "input", "--to", "rt-app").stdout)
        self.assertEqual(self.result("run", "again.json", "--cpus", 1)["tasks"][1], work)
        self.assertIn('"inherit"', self.cbsim("convert", "again.json").stdout)

    def test_what_cannot_be_simulated_is_refused_by_name(self):
        self.assertRegex(self.refusal('{"tasks": {"t": {"run": 1,\n"memrun2": 1}}}'), 'input:2: .*memrun')
        self.assertIn("never runs", self.refusal({"tasks": {"t": {"run": 0}}}))
        self.assertIn("takes no time", self.refusal(
            {"tasks": {"t": {"phases": {"a": {"run": 1}, "b": {"loop": -1, "sleep": 0}}}}}))

    def test_memory_and_files_take_time_at_a_stated_rate(self):
        self.assertEqual(self.thread('"loop": 1, "mem": 2000000, "iorun": 200000'), [(0, 2)])
        self.assertRegex(self.cbsim("run", "input").stderr, "(?s)--mem-rate.*--io-rate")
        self.assertEqual(self.jobs("input", "--mem-rate", 1000, "--io-rate", 100)["t"], [(0, 4)])

    def test_a_forked_thread_starts_at_the_fork(self):
        self.write("input", {"global": {"duration": 1}, "tasks": {
            "parent": {"loop": 1, "run": 3000, "fork": "child"},
            "child": {"instance": 0, "loop": 1, "run": 2000}}})
        self.assertEqual(self.jobs("input")["child (forked)"], [(3, 5)])

    def test_a_phase_may_change_the_policy(self):
        self.write("input", {"global": {"duration": 1}, "tasks": {"t": {"loop": 1, "phases": {
            "a": {"run": 1000},
            "b": {"run": 3000, "policy": "SCHED_DEADLINE", "dl-runtime": 2000, "dl-period": 10000}}}}})
        self.assertEqual([jobs[0][1] for jobs in self.jobs("input").values()], [1, 12])

    def test_pins_hold_on_a_larger_machine(self):
        for case, misses in (("pinned-cpu0.json", 67), ("pinned-cpus01.json", 100)):
            self.assertEqual(self.result("run", CASES / case, "--cpus", 4)["total"]["misses"], misses)
            self.assertFalse(self.result("analyze", CASES / case, "--cpus", 4)["schedulable"])

    def test_surprises_are_named(self):
        for case, words in (("phase-delay", "delay"), ("rtapp-loop0", "for ever"), ("rtapp-dup", "workgen")):
            self.assertIn(words, self.cbsim("run", CASES / f"{case}.json").stderr)
        self.assertIn("dl-runtime", self.call("run", CASES / "runtime-as-budget.json", "--cpus", 1,
                                              "--config", "linux-6.12").stderr)

    def test_old_and_bare_forms_are_read(self):
        self.assertEqual(self.result("run", CASES / "diluted.json")["cpus"][0]["load"], 0.5)
        self.assertIn('a waits for condition "a"', self.cbsim("run", CASES / "bare-suspend.json").stdout)
        for case in ("old-phases", "chain", "mutex"):
            self.assertTrue(self.result("run", CASES / f"{case}.json", "--cpus", 1)["total"]["finished"])

    def test_conversions_keep_the_jobs(self):
        for source in (SAMPLES / "phases.rt-app.json", WORKLOADS / "self-suspension.json",
                       WORKLOADS / "wakeup-check.json", WORKLOADS / "clusters.json"):
            native = json.loads(self.cbsim("convert", source).stdout)
            flags = ("--cpus", native["platform"]["cpus"], "--duration", native["duration"])
            for target in ("native", "rt-app"):
                with self.subTest(source=source.name, target=target):
                    self.cbsim("convert", source, "--to", target, "--out", "converted")
                    self.assertEqual(self.jobs("converted", *flags), self.jobs(source))

    def test_the_real_rt_app_makes_the_same_passes(self):
        if not shutil.which("rt-app"):
            self.lack("rt-app is not installed")
        sample = SAMPLES / "phases.rt-app.json"
        exported = json.loads(self.cbsim("convert", sample, "--to", "rt-app", "--set", "policy=other").stdout)
        exported["global"].update(calibration=100, lock_pages=False)
        subprocess.run(["rt-app", self.write("exported.json", exported)], cwd=self.folder, check=True,
                       capture_output=True, timeout=60)
        for task, jobs in self.jobs(sample).items():
            log = next(self.folder.glob(f"rt-app-{task}-*.log")).read_text().splitlines()
            passes = [line for line in log if not line.startswith("#")]
            self.assertEqual(len(passes), len(jobs), task)


class SimSo(FormatTest):
    SAMPLE = (SAMPLES / "priorities.simso.xml").read_text()

    def test_the_higher_priority_runs_first(self):
        self.assertEqual(self.jobs(SAMPLES / "priorities.simso.xml"), {
            "rare": [(0, 3), (22, 25)], "fast": [(1, 5.5), (11, 13.5), (21, 26.5), (31, 33.5)]})

    def test_schedulers(self):
        def under(name, *flags):
            return self.native(self.SAMPLE.replace('class="simso.schedulers.FP"', name), *flags)
        self.assertEqual(under(r'className="a\P_EDF.py"')["platform"]["mode"], "partitioned")
        self.assertEqual([task["priority"] for task in under('class="RM"')["tasks"]], [99, 98])
        self.assertEqual(under('class="LLF"', "--set", "policy=edf")["tasks"][0]["policy"], "edf")
        self.assertRegex(self.refusal(self.SAMPLE.replace(".FP", ".LLF")), 'input:3: .*"LLF"')

    def test_some_schedulers_pack_in_file_order(self):
        def cpus(scheduler):
            tasks = "".join(f'<task name="t{i}" period="10" WCET="{wcet}"/>'
                            for i, wcet in enumerate((2, 3, 7, 4)))
            text = (f'<simulation><sched class="{scheduler}"/><processors><processor/><processor/>'
                    f"</processors><tasks>{tasks}</tasks></simulation>")
            return [task.get("cpu") for task in self.native(text)["tasks"]]
        self.assertEqual(cpus("P_EDF2"), [0, 0, 1, 0])
        self.assertEqual(cpus("P_RM"), [0, 1, 0, 1])
        self.assertEqual(cpus("LB_P_EDF"), [0, 1, 0, 1])
        self.assertEqual(cpus("P_EDF"), [1, 0, 0, 1])

    def test_misses_are_simsos(self):
        for case, misses in (("rm-sporadic", 0), ("rm-tie", 0), ("pedf", 10)):
            self.assertEqual(self.result("run", CASES / f"simso-{case}.xml")["total"]["misses"], misses)

    def test_reservations_and_aborts(self):
        text = self.SAMPLE.replace(".FP", ".SCHED_DEADLINE").replace(
            'abort_on_miss="no"', 'cbs_period="5" cbs_deadline="5" cbs_maximum_runtime="1"')
        scenario = self.native(text)
        self.assertEqual(scenario["tasks"][1]["reservation"], {"runtime": "1ms", "period": "5ms"})
        self.assertEqual(scenario["platform"]["late_jobs"], "drop")

    def test_a_set_with_no_partition_still_runs(self):
        text = self.SAMPLE.replace(".FP", ".P_EDF").replace(
            "</processors>", '<processor id="2"/></processors>').replace(
            "</tasks>", "".join(f'<task name="{name}" period="9" WCET="6"/>' for name in "abc") + "</tasks>")
        self.assertIn("no partition holds", self.cbsim("run", self.write("input", text)).stderr)


class Tables(FormatTest):
    def test_as_people_save_them(self):
        clean = self.jobs(SAMPLES / "tasks.csv")
        for encoding, text in (
                ("utf-16", "My tasks\r\n\r\nTask\tC\tT\tD\r\n\tms\tms\tms\r\n"
                           "sensor\t1.5\t10\t4\r\ndécodeur\t8\t40\t\r\n"),
                ("utf-8-sig", "Name;WCET [ms];Period_ms;Deadline/ms\nsensor;1,5;10;4\n;;;\ndécodeur;8;40;40"),
                ("utf-8", "name,exec,period,deadline\nsensor,1.5ms,10ms,4ms\ndécodeur,8ms,40ms,40ms\n")):
            (self.folder / "input").write_bytes(text.encode(encoding))
            self.assertEqual(self.jobs("input"), clean, text)

    def test_units_are_never_guessed(self):
        self.assertRegex(self.refusal("C,T\n1,4\n"), "input:2: .*--time-unit")
        self.assertEqual(self.native("C,T\n1,4\n", "--time-unit", "us")["tasks"][0]["period"], "4us")

    def test_runtime_is_the_reservation(self):
        task = self.native("runtime_ms,deadline_ms,period_ms,wcet_ms\n3,8,10,2\n")["tasks"][0]
        self.assertEqual(task["exec"], "2ms")
        self.assertEqual(task["reservation"], {"runtime": "3ms", "period": "10ms", "deadline": "8ms"})

    def test_a_total_is_no_task_and_a_doubtful_point_is_refused(self):
        self.assertEqual(len(self.native("name,C_ms,T_ms\na,1,4\nTotal,1,4\n")["tasks"]), 1)
        self.assertIn("thousands", self.refusal("C_us;T_us\n1.500;9000\n"))
        self.assertEqual(self.native("C_ms;T_ms\n1.500;9.5\n")["tasks"][0]["exec"], "1.5ms")

    def test_nothing_that_bears_on_the_schedule_is_dropped_quietly(self):
        blocking = self.write("b.csv", "C,T,B\n1,10,9\n")
        for table in (CASES / "jitter.csv", CASES / "core-column.csv", blocking):
            self.assertFalse(self.result("analyze", table, "--time-unit", "ms")["schedulable"])

    def test_priorities_may_count_either_way(self):
        self.cbsim("run", CASES / "priority-zero.csv", "--time-unit", "ms", "--set", "policy=edf")
        call = "analyze", CASES / "priority-order.csv", "--time-unit", "ms", "--set", "policy=fifo"
        self.assertIn("--most-urgent lowest", self.cbsim(*call).stderr)
        tasks = self.result(*call, "--most-urgent", "lowest")["tasks"]
        self.assertEqual([task["response_bound_ns"] / MS for task in tasks], [1, 3, 10])

    def test_a_best_case_is_used_on_request(self):
        table = "BCET_ms,WCET_ms,T_ms\n1,3,10\n"
        self.assertEqual(self.native(table)["tasks"][0]["exec"], "3ms")
        self.assertEqual(self.native(table, "--best-case")["tasks"][0]["exec"], {"uniform": ["1ms", "3ms"]})

    def test_windows_text_and_wide_brackets(self):
        (self.folder / "input").write_bytes("name,C (µs),T (µs)\ndécodeur,1,4\n".encode("cp1252"))
        done = self.cbsim("convert", "input")
        self.assertRegex(done.stderr + done.stdout, "(?s)1252.*décodeur.*4us")
        self.assertEqual(self.native("C（ms）,T（ms）\n1,4\n")["tasks"][0]["period"], "4ms")

    def test_an_empty_cell_among_measured_times_is_called_that(self):
        self.write("t.csv", "n,time_ms\n0,1\n1,\n2,3\n")
        self.assertRegex(self.refusal({"duration": "1s", "tasks": [{"period": "5ms", "exec": {
            "trace": {"file": "t.csv", "column": "time_ms"}}}]}), "t.csv:3: .*empty")

    def test_errors_name_the_row(self):
        for row in ("1,0", "1", "1,5,10", "one,5"):
            self.assertIn("input:3: ", self.refusal(f"C_ms,T_ms\n1,5\n{row}\n"))


class Limits(FormatTest):
    def capped(self, content, *flags, status):
        def cap():
            resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
        # AddressSanitizer reserves terabytes of addresses.
        sanitized = b"__asan_init" in Path(CBSIM).read_bytes()
        return self.cbsim("run", self.write("input", content), *flags, status=status,
                          preexec_fn=None if sanitized else cap)

    def test_real_use_fits_in_1_gb(self):
        table = "C_ms,T_ms\n" + "1,100\n" * 100_000
        self.assertIn("100000 tasks on 4096 CPUs",
                      self.capped(table, "--cpus", 4096, "--duration", "10ms", status=0).stdout)

    def test_past_them_is_refused(self):
        timers = {f"timer{i}": {"ref": str(i), "period": 1} for i in range(101)}
        for content in ("C_ms,T_ms\n" + "1,100\n" * 200_001, "[" * 100_000,
                        {"tasks": {"t": {"run": 1, **timers}}},
                        '{"tasks": {"t": {"run": 1,' + '"timer": {"ref": "a", "period": 1},' * 450_000
                        + "}}}",
                        '{"tasks": {"t": {' + '"run": 1,' * 1_500_000 + "}}}",
                        {"tasks": {"t": {"instance": 10**9, "run": 1}}},
                        {"tasks": {f"t{i}": {"instance": 200_000, "run": 1} for i in range(50)}}):
            self.assertRegex(self.capped(content, status=2).stderr, "limit|200000|deep")


class SchedulerTraces(FormatTest):
    def recorded(self, path, thread="my decoder"):
        task, = json.loads(self.cbsim("record", "--from", path, "--thread", thread).stdout)["tasks"]
        return task["period"], task["exec"]["trace"]["values"]

    def test_preemption_is_not_counted_as_work(self):
        self.assertEqual(self.recorded(SAMPLES / "decoder.ftrace.txt"), ("20ms", ["3ms", "5ms", "4ms"]))

    def test_trace_cmd_report(self):
        lines = []
        for job, work in enumerate((3, 5, 4)):
            start = 7 + job * 0.02
            lines += [
                f"<idle>-0 [000] {start:.9f}: sched_wakeup: my decoder:42 [120] CPU:000",
                f"<idle>-0 [000] {start:.9f}: sched_switch: swapper/0:0 [120] R ==> my decoder:42 [120]",
                f"my decoder-42 [000] {start + work / 1000:.9f}: sched_switch: "
                "my decoder:42 [120] S ==> swapper/0:0 [120]"]
        self.assertEqual(self.recorded(self.write("input", "\n".join(["cpus=1", *lines]))),
                         self.recorded(SAMPLES / "decoder.ftrace.txt"))

    def test_each_form_gives_the_same_jobs(self):
        for form in ("plain", "raw", "perf", "latency", "yield"):
            self.assertEqual(self.recorded(CASES / f"trace-{form}.txt", "ctl"), ("10ms", ["2ms"] * 12))

    def test_only_what_follows_an_overwritten_start_counts(self):
        done = self.cbsim("record", "--from", CASES / "ftrace-overwritten.txt")
        self.assertRegex(done.stderr + done.stdout, '(?s)overwritten.*"period": "40ms"')

    def test_what_the_real_tools_wrote(self):
        """tests/bench/record_traces.py made these of tests/cli/pipeline_program.cpp."""
        traces = list((SAMPLES / "kernel").iterdir())
        self.assertEqual(len(traces), 8)
        for trace in traces:
            with self.subTest(trace.name):
                if "built without libtracecmd" in self.call("record", "--from", trace).stderr:
                    self.lack("libtracecmd was not found")
                tasks = [task for task in self.result("record", "--from", trace, "--out", "r.json")["tasks"]
                         if task["name"] in ("sensor", "filter", "logger")]
                seen = [(task["after"], task["period_ns"] / MS, round(task["shortest_ns"] / MS))
                        for task in tasks]
                self.assertEqual(seen, [(None, 40, 4), ("sensor", 40, 10), (None, 100, 12)])
                self.assertLess(tasks[0]["longest_ns"], 6 * MS)
                self.cbsim("export", trace, "--svg", "o.svg", "--report", "o.html", "--tasks", "filter")
                self.assertIn(">filter-", self.read("o.svg"))

    def test_what_cannot_be_parsed_is_called_that(self):
        lines = gzip.decompress((SAMPLES / "kernel/perf-script.txt.gz").read_bytes()).decode().splitlines()
        self.write("input", "\n".join([*lines[:9], "a 1 [000] 1.5: sched:sched_switch: ?", *lines[9:]]))
        self.assertRegex(self.cbsim("record", "--from", "input", status=2).stderr, "input:10: .*parsed")
        (self.folder / "input").write_bytes((SAMPLES / "kernel/trace.dat").read_bytes()[:900])
        self.assertIn("trace.dat", self.cbsim("record", "--from", "input", status=2).stderr)

    def test_an_exported_ftrace_reads_back(self):
        self.write("input", {"duration": "100ms", "tasks": [
            {"name": "decoder", "period": "20ms", "exec": "9ms"}, {"period": "5ms", "exec": "1ms"}]})
        self.cbsim("run", "input", "--ftrace", "trace.txt")
        self.assertEqual(self.recorded("trace.txt", "decoder"), ("20ms", ["9ms"] * 5))


if __name__ == "__main__":
    main()
