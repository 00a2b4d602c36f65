"""watch in a guest on the instruction clock, held to the kernel's own trace of the same run."""
import json
import re
from collections import Counter

from guest import boot
from guest_test import PROGRAMS, GuestTest
from harness import main

# An instruction takes 2 ns.
MACHINE = ["-icount", "shift=1,sleep=off"]
DESIGN = {"time_unit": "ms", "tasks": [
    {"name": "fits", "period": 10, "exec": 1, "reservation": {"runtime": 2}},
    {"name": "grown", "period": 20, "exec": 1, "reservation": {"runtime": 3}},
    {"name": "yields", "period": 20, "exec": 1, "reservation": {"runtime": 2}},
    {"name": "early", "period": 50, "deadline": 10, "exec": 1, "reservation": {"runtime": 2, "deadline": 10}},
    {"name": "fifo", "period": 10, "exec": 0.5, "policy": "fifo", "priority": 7}]}
# "grown" has five times the work of its design, and "early" wakes twice as often.
THREADS = "fits,10,1000,0,{0},1 grown,20,{1},0,{2},1 yields,20,1000,0,{2},1,yield early,25,300,0,{2},1 " \
          "fifo,10,500,0,{0},1"

SCRIPT = f"""
cd /tmp
tracing=/sys/kernel/tracing
echo 20000 >$tracing/buffer_size_kb
echo 0 >$tracing/options/hash-ptr
echo 'function.function == dl_task_timer' >$tracing/events/timer/hrtimer_start/filter
echo 'prio < 100' >$tracing/events/sched/sched_waking/filter
echo 1 | tee $tracing/events/timer/hrtimer_start/enable $tracing/events/sched/sched_waking/enable >/dev/null
cbsim watch --json --duration 6s --interval 10s >machine.json &
sleep 1
cbsim apply /design.json -- threads_program 0 {THREADS.format(200, 5000, 50)} >/dev/null 2>&1
wait $!
echo "@machine $? $(cat machine.json)"
echo 0 >$tracing/tracing_on
sed -n 's/.*sched_waking: comm=\\([a-z]*\\) .*/@woken \\1/p; s/.*\\(hrtimer=[0-9a-f]*\\).*/@timer \\1/p' \\
    $tracing/trace | sort | uniq -c
sed -n 's/^ *\\([a-z]*\\)-.*\\(hrtimer=[0-9a-f]*\\).*/@starter \\1 \\2/p' $tracing/trace | sort | uniq -c

# watch DESIGN WORK LABEL [COMMAND...]
watch() {{
    cbsim apply "$1" -- threads_program 0 $(echo {THREADS.format(9999, "WORK", 9999)} |
        sed "s/WORK/$2/; s/early,25/early,50/") >/dev/null 2>&1 &
    sleep 1
    $4 cbsim watch "$1" --pid $! --json --duration 3s --interval 10s $5 >line.json
    echo "@$3 $? $(cat line.json)"
    kill $!
    wait $!
}}
watch /design.json 5000 sampled "/bin/setpriv --reuid 1000"
watch /design.json 5000 outgrown "" "--trace miss.jsonl"
cbsim export miss.jsonl --jobs - --report miss.html | sed -n '/^grown/s/^/@job /p'
runtime=$(sed 's/.*"proposed_runtime_ns":\\([0-9]*\\).*/\\1/' line.json)
sed "s/\\"runtime\\": 3/\\"runtime\\": \\"${{runtime}}ns\\"/" /design.json >raised.json
watch raised.json 5000 raised
threads_program 0 fits,10,1000,0,9999,1 &
cbsim watch /design.json --json --duration 1s --interval 10s >line.json
echo "@unapplied $? $(cat line.json)"
echo "@left $(ls $tracing/instances /run/cbsim | grep -c 'cbsim-\\|tracefs')"
"""


class GuestWatch(GuestTest):
    def test_watch(self, version=None):
        console = boot(self.kernel_image(version), "chmod 755 /\n" + SCRIPT, [*PROGRAMS, "setpriv"],
                       {"design.json": json.dumps(DESIGN)}, MACHINE)
        print(re.sub(r'"threads":\[.*?\],', "", console))
        runs = {label: (int(status), json.loads(line))
                for label, status, line in re.findall(r"(?m)^@(\w+) (\d) (\{.*)", console)}
        for label, check in (("machine", self.counts_equal_the_kernels), ("sampled", self.samples_find_it),
                             ("outgrown", self.the_overrun_is_measured), ("raised", self.the_advice_holds),
                             ("unapplied", self.departures_are_named)):
            with self.subTest(label):
                status, result = runs[label]
                check(status, result, {thread["name"]: thread for thread in result["threads"]}, console)
        self.assertIn("@left 0", console)

    def counts_equal_the_kernels(self, status, _result, threads, console):
        woken = {name: int(count) for count, name in re.findall(r"(\d+) @woken (\w+)", console)}
        starts = {timer: int(count) for count, timer in re.findall(r"(\d+) @timer (\S+)", console)}
        started = Counter({(name, timer): int(count)
                           for count, name, timer in re.findall(r"(\d+) @starter (\w+) (\S+)", console)})
        # A thread's own timer is the one that it starts most often. Its last job is its exit.
        own = {name: starts[timer] for (name, timer), count in reversed(started.most_common()) if count > 9}
        self.assertEqual(status, 1)
        for name in ("fits", "early", "fifo"):
            self.assertIn(woken[name] - threads[name]["jobs"], (0, 1), name)
        self.assertEqual(threads["grown"]["throttles"], own["grown"])
        self.assertIn(threads["early"]["throttles"], [count for count in starts.values() if count > 9])
        self.assertGreater(own["yields"], 40)
        self.assertIn(own["yields"] - threads["yields"]["jobs"], (-1, 0, 1))
        for name in ("fits", "yields"):
            self.assertEqual([threads[name][key] for key in ("overruns", "throttles", "late")], [0, 0, 0])

    def samples_find_it(self, status, result, threads, _console):
        self.assertEqual((status, result["traced"], threads["grown"]["late"]), (1, False, None))
        self.assertEqual([name for name, thread in threads.items() if thread["overruns"]], ["grown"])
        self.assertAlmostEqual(threads["fits"]["budget_used"], 0.5, delta=0.05)

    def the_overrun_is_measured(self, status, result, threads, console):
        finding, = result["findings"]
        self.assertEqual((status, finding["kind"], finding["task"]), (1, "outgrown", "grown"))
        self.assertAlmostEqual(threads["grown"]["longest_job_ns"], 5e6, delta=2e5)
        self.assertAlmostEqual(result["domains"][0]["admitted"], 0.49)
        self.assertRegex(console, r"@job grown-\d+,\d+,\d+,\d*,\d+,\d*,1,")

    def the_advice_holds(self, status, result, threads, _console):
        self.assertEqual((status, threads["grown"]["overruns"]), (0, 0))
        self.assertEqual([one["proposed_runtime_ns"] for one in result["findings"]], [None])

    def departures_are_named(self, status, result, _threads, _console):
        self.assertEqual((status, {one["task"]: one["kind"] for one in result["findings"]}),
                         (1, {"fits": "other_settings", **dict.fromkeys(["grown", "yields", "early", "fifo"],
                                                                        "missing")}))


if __name__ == "__main__":
    main()
