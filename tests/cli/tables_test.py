"""Tables of tasks: every column is used or named, and what is assumed is in the headline."""
from formats_test import CASES, FormatTest
from harness import main


class TableTest(FormatTest):
    def tasks(self, table, *flags):
        return self.native(table, "--time-unit", "ms", *flags)["tasks"]

    def analysis(self, table, *flags):
        return self.result("analyze", self.write("input", table), "--time-unit", "ms", *flags)


class Columns(TableTest):
    def test_a_servers_period_counts_without_a_runtime(self):
        found = self.result("analyze", CASES / "server-columns.csv", "--cpus", 1)
        self.assertEqual((found["schedulable"], found["refuted"]), (False, True))
        task, = self.tasks((CASES / "server-columns.csv").read_text())
        self.assertEqual(task["reservation"], {"runtime": "2ms", "period": "100ms"})
        self.assertEqual(task.get("deadline", task["period"]), "10ms")

    def test_a_servers_deadline_counts_beside_the_jobs(self):
        task, = self.tasks("C,T,D,dl-deadline\n2,10,9,4\n")
        self.assertEqual((task["deadline"], task["reservation"]["deadline"]), ("9ms", "4ms"))

    def test_other_titles(self):
        plain = self.tasks("name,C,T\na,1,5\n")
        for header in ("id,ET,Period", "comm,run,interval", "Task,Exec. time in ms,Period (T) [ms]",
                       "thread name,max_exec_ms,min inter-arrival time"):
            self.assertEqual(self.tasks(header + "\na,1,5\n"), plain, header)
        self.assertEqual(self.result("run", CASES / "header-reason.csv", "--time-unit", "ms",
                                     "--duration", "45ms")["total"]["finished"], 14)

    def test_chrts_and_rt_apps_titles(self):
        motor, panel = self.tasks(
            "comm,sched_policy,sched_priority,sched_runtime,sched_period,run,period,cpus,dl-reclaim\n"
            'motor,SCHED_DEADLINE,0,3,10,2,10,0-1,yes\npanel,FF,7,0,0,1,20,"[1]",\n')
        self.assertEqual(motor["reservation"], {"runtime": "3ms", "period": "10ms", "reclaim": True})
        self.assertEqual((panel["policy"], panel["priority"], "reservation" in panel), ("fifo", 7, False))
        self.assertEqual([task.get("cpus") for task in self.result("run", "input", "--time-unit", "ms")
                          ["tasks"]][1], [1])

    def test_a_column_that_may_bear_on_the_schedule_withholds_the_guarantee(self):
        for title, cell in (("preemptive", 0), ("affinity", 0), ("P", 1), ("WCET_HI", 9), ("ET", 9),
                            ("warm-up (ms)", 9), ("pause", "9ms"), ("deadline (cycles)", 3), ("nice", -5)):
            found = self.analysis(f"C,T,{title}\n1,10,{cell}\n")
            self.assertFalse(found["schedulable"], title)
            self.assertIn(f'"{title}"', str(found["warnings"]))

    def test_an_unknown_column_is_in_the_headline_and_a_harmless_one_is_named(self):
        self.assertIn('column "Sperrzeit"', self.analysis("C,T,Sperrzeit\n1,10,9\n")["verdict"])
        self.assertIn("column 2 (no title)", self.analysis("C,,T\n1,9,10\n")["verdict"])
        found = self.analysis("id,name,C,T,B,notes,utilization\n7,a,1,10,0,fast,0.1\n")
        self.assertTrue(found["schedulable"])
        self.assertNotIn("column", found["verdict"])
        self.assertIn('not used: "id", "B", "notes", "utilization"', found["warnings"][0])

    def test_a_missing_column_is_the_reason_given(self):
        self.assertRegex(self.refusal("id,Dauer,Period\n0,1,5\n"), 'input:1: .*execution time.*"Dauer"')
        self.assertIn("no column gives a period", self.refusal("name,wcet,rate\na,1,5\n"))


class Headlines(TableTest):
    def headlines(self, path, *flags, commands=("run", "analyze", "size")):
        """Each report's first sentence, with any assumptions that it points to."""
        reports = [self.cbsim(command, path, "--time-unit", "ms", *flags).stdout for command in commands]
        return [report.split("\n\n")[0].replace("\n", " ") for report in reports]

    def test_each_assumption_comes_with_its_flag(self):
        for headline in self.headlines(CASES / "priority-ignored.csv"):
            self.assertRegex(headline, "policy deadline.*--set policy=.*set aside.*policy=fifo.*--cpus")
        for headline in self.headlines(CASES / "priority-ignored.csv", "--set", "policy=fifo", "--cpus", 1,
                                       commands=("run", "analyze")):
            self.assertRegex(headline, r"[Aa]ssuming that the highest [^(]*\(--most-urgent lowest[^(]*$")

    def test_following_the_flags_leaves_no_assumption(self):
        verdict = self.analysis((CASES / "priority-ignored.csv").read_text(), "--cpus", 1,
                                "--set", "policy=fifo", "--most-urgent", "lowest")["verdict"]
        self.assertIn("B will miss", verdict)
        self.assertNotIn("assum", verdict)

    def test_only_fixed_priority_rows_decide_the_order(self):
        self.assertEqual(self.result("run", CASES / "linux-priority.csv", "--cpus", 1)["total"]["misses"], 0)
        for policy, priority in (("SCHED_DEADLINE", 0), ("SCHED_BATCH", 0), ("SCHED_OTHER", -5)):
            tasks = self.tasks(f"C,T,policy,prio\n1,99,rr,10\n1,50,{policy},{priority}\n1,5,fifo,80\n")
            self.assertEqual([task.get("priority") for task in tasks], [10, None, 80])

    def test_sched_idle_brings_a_warning(self):
        self.assertIn("SCHED_IDLE", self.analysis("C,T,policy\n1,10,SCHED_IDLE\n")["warnings"][0])


class Cells(TableTest):
    CLEAN = "name,C,T,D,offset\na,1,10,10,3\nb,2,20,15,0\n"

    def test_ways_to_give_no_value(self):
        for blank in ("", "-", "--", "n/a", "N/A", "#N/A", "NaN", "null", "—"):
            table = f"name,C,T,D,offset,jitter\na,1,10,{blank},3,{blank}\nb,2,20,15,{blank}\n"
            self.assertEqual(self.tasks(table), self.tasks(self.CLEAN), blank)

    def test_a_row_that_starts_with_no_value_is_no_comment(self):
        self.assertEqual(len(self.tasks("D,C,T\n#N/A,1,10\n#5,1,10\n")), 1)
        self.assertIn('rows such as "#5" are comments', self.analysis("id,C,T\n4,1,10\n#5,1,10\n")["verdict"])

    def test_a_spreadsheets_error_is_refused(self):
        for row in ("#REF!,1ms,9ms", "5ms,1ms,#DIV/0!"):
            self.assertRegex(self.refusal(f"D,C,T\n5ms,1ms,9ms\n{row}\n"), 'input:3: .*!" is not a time')

    def test_ragged_rows(self):
        for table in ("name,C,T,D,offset\na,1,10,,3,n/a\nb,2,20,15\n",
                      "name,C,T,D,offset\na,1,10,,3,check this\nb,2,20,15,# later\n",
                      "name   C    T    D   offset\na      1   10             3\nb      2   20   15\n",
                      "# name C (ms) T (ms) D offset\na 1 10 - 3 # first\nb 2 20 15\n",
                      "| name | C | T | D | offset |\n|:--|--:|--:|--:|--:|\n|a|1|10||3|\n|b|2|20|15||\n"):
            self.assertEqual(self.tasks(table), self.tasks(self.CLEAN), table)

    def test_a_decimal_comma_that_shifts_a_row_is_refused(self):
        self.assertRegex(self.refusal("C_ms,T_ms,name\n1,5,10,a\n"), "input:2: .*decimal comma")

    def test_an_error_is_placed_in_the_table(self):
        self.assertIn('input:3: task "b", its jitter: must',
                      self.refusal("name,C_ms,T_ms,J_ms\na,1,10,0\nb,1,10,10\n"))


if __name__ == "__main__":
    main()
