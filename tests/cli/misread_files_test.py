"""rt-app's old and changed forms, the places in errors, and files that are no scenario."""
import json

from formats_test import CASES, SAMPLES, FormatTest
from harness import ROOT, main

TIMER = {"ref": "unique", "period": 10000}


class RtAppTest(FormatTest):
    def finished(self, path, *flags):
        return {task["name"]: task["finished"] for task in self.result("run", path, *flags)["tasks"]}


class OldGrammar(RtAppTest):
    def steps(self, keys, resources=4):
        task, = self.native({"resources": resources,
                             "tasks": {"t": {"exec": 1000, "period": 10000, **keys}}})["tasks"]
        body = task["phases"][0]["body"] if "phases" in task else task["body"]
        return [f"{kind} {value}" for step in body for kind, value in step.items() if kind != "timer"]

    def test_a_wait_runs_once_for_each_signal(self):
        self.assertEqual(self.finished(CASES / "typed-resources.json", "--cpus", 2),
                         {"source": 20, "sink": 19})

    def test_a_lock_with_no_entry_is_held_for_no_time(self):
        self.assertEqual(self.finished(CASES / "old-lock.json"), {"a": 100})
        self.assertEqual(self.steps({"lock_order": [0], "resources": {"1": {"duration": 5}}}),
                         ["lock 0", "unlock 0", "run 1ms"])

    def test_the_access_chain_is_locked_in_order_and_then_the_named_lock(self):
        steps = self.steps({"lock_order": [0], "resources": {
            "0": {"duration": 400, "access": [1, 3]}, "1": {"access": [2]}}})
        self.assertEqual(steps, ["lock 1", "lock 2", "lock 3", "lock 0", "run 400us",
                                 "unlock 0", "unlock 3", "unlock 2", "unlock 1", "run 600us"])

    def test_a_sleep_is_no_part_of_exec(self):
        self.assertEqual(self.steps({"lock_order": ["nap"], "resources": {"nap": {"duration": 300}}},
                                    {"nap": {"type": "sleep"}}), ["sleep 300us", "run 1ms"])

    def test_a_task_that_does_not_sleep_runs_back_to_back(self):
        self.write("input", {"tasks": {"t": {"exec": 1000, "period": 10000, "sleep": False, "loop": 2}}})
        self.assertEqual(self.jobs("input")["t"], [(0, 1), (1, 2)])

    def test_a_refusal_names_the_grammar(self):
        for task in ({"phases": {"p": {"exec": 1000, "period": 10000}}}, {"exec": 2000, "period": 1000},
                     {"exec": 1, "lock_order": ["c"]}, {"exec": 1, "phases": {"l0": {"duration": 1}}}):
            self.assertIn("2014 grammar",
                          self.refusal({"resources": {"c": {"type": "wait"}}, "tasks": {"t": task}}))


class Events(RtAppTest):
    def cpus(self, tasks):
        return self.native({"global": {"duration": 1}, "tasks": tasks})["platform"]["cpus"]

    def test_a_fork_before_an_endless_phase_happens_once(self):
        self.assertEqual(self.finished(CASES / "fork-once.json", "--config", "linux-6.12", "--cpus", 1),
                         {"launcher": 101, "worker (forked)": 100})

    def test_forks_in_a_loop_are_those_that_fit_the_duration(self):
        self.write("input", {"global": {"duration": 1}, "tasks": {
            "parent": {"run": 1, "fork": "child", "timer": {"ref": "unique", "period": 300000}},
            "child": {"instance": 0, "loop": 1, "run": 1000}}})
        self.assertEqual(list(self.finished("input").values()), [4, 1, 1, 1, 1])
        self.assertIn('raise "duration" in the file',
                      self.cbsim("run", "input", "--duration", "2s").stderr)
        self.assertNotIn("lengthen", self.cbsim("run", "input").stderr)

    def test_a_task_that_waits_adds_only_the_load_that_it_is_given(self):
        self.assertEqual(len(self.result("run", CASES / "cpu-guess.json")["cpus"]), 1)
        for wake, wait, work, cpus in (("sem_post", "sem_wait", 6000, 1), ("resume", "suspend", 6000, 3),
                                       ("barrier", "barrier", 1000, 1)):
            self.assertEqual(self.cpus({"clock": {"run": 100, wake: "w", "timer": TIMER},
                                        "w": {"instance": 4, wait: "w", "run": work}}), cpus, wake)

    def test_start_up_work_and_taking_turns_need_no_more_cpus(self):
        self.assertEqual(self.cpus({"t": {"instance": 4, "phases": {
            "start": {"run": 5000}, "steady": {"loop": -1, "run": 1000, "timer": TIMER}}}}), 1)
        self.assertEqual(self.cpus({"a": {"run": 1000, "sem_post": "b", "sem_wait": "a"},
                                    "b": {"sem_wait": "b", "run": 1000, "sem_post": "a"}}), 1)

    def test_the_reading_of_suspend_is_said_and_can_be_changed(self):
        path = CASES / "suspend-name.json"
        self.assertEqual(self.finished(path, "--cpus", 1)["mixer"], 99)
        self.assertIn("--suspend-on value", self.cbsim("run", path).stdout.split("\n\n")[0])
        self.assertEqual(self.finished(path, "--suspend-on", "value")["mixer"], 0)
        self.write("input", path.read_text().replace('"resume":"mixer"', '"resume":"until_next_buffer"'))
        self.assertEqual(self.finished("input")["mixer"], 99)
        self.assertRegex(self.cbsim("run", "input").stderr, "input:3: .*1.0; --suspend-on task")
        self.assertEqual(self.finished("input", "--suspend-on", "task")["mixer"], 0)

    def test_sched_idle_brings_a_warning(self):
        self.assertRegex(self.cbsim("run", CASES / "sched-idle.json").stderr, "json:3: .*SCHED_IDLE")


class Refusals(FormatTest):
    def test_an_error_is_placed_in_the_users_file(self):
        self.assertIn('input:3: task "t": lock "m" is not held', self.refusal(
            '{"tasks": {"t": {"phases": {"p": {\n"run": 1,\n"unlock": "m"}}}}}'))
        self.assertIn('input:2: task "t", its period:', self.refusal(
            '<simulation><sched class="EDF"/><processors><processor/></processors><tasks>\n'
            '<task name="t" WCET="1"/></tasks></simulation>'))

    def test_a_known_format_is_named(self):
        for path, name in ((CASES / "job-set.csv", "job set of the schedule-abstraction"),
                           (CASES / "trace-perf.txt", "kernel trace"), (CASES / "histogram.txt", "histogram"),
                           (ROOT / "tests/golden/phases.trace.jsonl", "trace of a cbsim run"),
                           (ROOT / "workloads/sweeps/video-runtime.json", "cbsim sweep"),
                           (ROOT / "configs/linux-6.12.ini", "--config"),
                           *((trace, "kernel trace") for trace in (SAMPLES / "kernel").iterdir())):
            self.assertIn(name, self.cbsim("run", path, status=2).stderr, path)
        for text, name in (
                ('<am:Amalthea xmlns:am="http://app4mc.eclipse.org/amalthea/1.0.0"/>', "Amalthea (APP4MC)"),
                ('[10:00:00.5] (+0.1) box sched_switch: { cpu_id = 0 }, { prev_comm = "a" }\n', "LTTng"),
                (json.dumps({"traceEvents": []}), "Perfetto")):
            self.assertIn(name, self.refusal(text))

    def test_a_mistake_is_not_blamed_on_a_word_in_a_comment(self):
        self.assertIn("unknown key", self.refusal({"description": "from sched_switch: x", "task": []}))
        self.assertIn("input:3: ", self.refusal("# from sched_switch: events\nC_ms,T_ms\n1,x\n"))


if __name__ == "__main__":
    main()
