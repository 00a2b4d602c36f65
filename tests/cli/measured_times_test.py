"""Files of measured times: lists, and histograms. cyclictest 2.40 wrote the cyclictest-* samples."""
from formats_test import CASES, SAMPLES, FormatTest
from harness import main

HISTOGRAMS = SAMPLES / "histograms"
NANOSECONDS = {"ns": 1, "us": 1000, "ms": 1_000_000}


class TimesTest(FormatTest):
    def scenario(self, source, **keys):
        path = self.write("times.txt", source) if isinstance(source, str) else source
        return {"duration": "1s", "tasks": [{"period": "1s", "exec": {"trace": {"file": str(path), **keys}}}]}

    def drawn(self, source, **keys):
        return self.native(self.scenario(source, **keys))["tasks"][0]["exec"]

    def counts(self, source, total, **keys):
        """By microsecond, if there are `total` samples."""
        return {float(time[:-2]) * NANOSECONDS[time[-2:]] / 1000 if time != "0s" else 0:
                round(share * total, 6) for time, share in self.drawn(source, **keys)["pmf"]}

    def warnings(self):
        return self.cbsim("convert", "input").stderr


class Cyclictest(TimesTest):
    def test_counts_are_not_times(self):
        task, = self.native((CASES / "histogram.json").read_text().replace(
            "histogram.txt", str(CASES / "histogram.txt")))["tasks"]
        self.assertEqual(task["exec"], {"pmf": [["10us", 0.9], ["20us", 0.099], ["900us", 0.001]]})

    def test_overflows_count_as_their_threads_maximum(self):
        path = HISTOGRAMS / "cyclictest-two-threads.txt"
        both = self.counts(path, 1000)
        self.assertEqual((both[65], both[423], both[1250]), (19, 38, 5))
        self.assertRegex(self.warnings(), "(?s)microseconds.*added up.*43 samples past")
        second = self.counts(path, 500, column=2)
        self.assertEqual((second[65], max(second), second[423]), (2, 423, 38))

    def test_the_summary_column_is_no_thread(self):
        found = self.counts(HISTOGRAMS / "cyclictest-summary-column.txt", 1200)
        self.assertEqual((found[56], found[7497], found[7051], found[7448]), (111, 231, 221, 7))

    def test_nanoseconds_and_missing_comments(self):
        self.assertEqual(self.counts("000500 000003\n002000 000001\n", 4, unit="ns"), {0.5: 3, 2: 1})
        self.assertIn("no summary", self.warnings())

    def test_what_cannot_be_read_is_refused_with_its_place(self):
        for text, reason in (("000001 000002\t000001\n000002 000004", "times.txt:2: .*cut short"),
                             ("000002 000001\n000001 000001\n", "times.txt:2: .*one histogram"),
                             ("000001 000002\n# Histogram Overflows: 00003\n", "no maximum"),
                             ("000001 000000\n", "no samples")):
            self.assertRegex(self.refusal(self.scenario(text)), reason)


class Rtla(TimesTest):
    PATH = HISTOGRAMS / "timerlat.txt"

    def test_the_threads_latency_is_the_default(self):
        self.assertEqual(self.counts(self.PATH, 200), {2: 100, 5: 98, 400: 2})
        self.assertEqual(self.counts(self.PATH, 100, column="IRQ-001"), {1: 70, 2: 30})

    def test_its_own_unit_stands(self):
        text = self.PATH.read_text().replace("microseconds (us)", "nanoseconds (ns)")
        self.assertEqual(max(self.counts(text, 200)), 0.4)
        self.assertIn('remove "unit"', self.refusal(self.scenario(text, unit="us")))

    def test_a_wide_bucket_counts_at_its_top(self):
        text = "Index Thr-001 Usr-001\n0 9 6\n10 1 3\n20 0 1\nover: 0 0\nmin: 3 4\nmax: 12 24\n"
        self.assertEqual(self.counts(text, 10), {9: 6, 19: 3, 24: 1})


class Tables(TimesTest):
    def test_times_and_counts(self):
        for source, keys in ((HISTOGRAMS / "time-count.csv", {}),
                             (HISTOGRAMS / "time-count.csv", {"column": "time_us"}),
                             (HISTOGRAMS / "time-count.csv", {"column": 1}),
                             ("count time\n900 10\n1 900\n99 20\n", {"unit": "us"}),
                             ("latency (us);samples;percent\n10;900;90\n20;99;9,9\n900;1;0,1\n", {}),
                             ("10,900\n20,99\n900,1\n", {"counts": 1, "unit": "us"})):
            self.assertEqual(self.counts(source, 1000, **keys), {10: 900, 20: 99, 900: 1}, source)

    def test_a_count_that_numbers_the_rows_makes_no_histogram(self):
        for text, keys in (("count,time_ms\n0,1\n1,2\n2,3\n", {"column": "time_ms"}),
                           ("time_ms,count\n1,7\n2,7\n3,7\n", {"column": 0, "counts": False}),
                           ("index,samples\n0,1\n1,2\n2,3\n", {"column": "samples", "unit": "ms"})):
            self.assertEqual(self.drawn(text, **keys), {"trace": {"values": ["1ms", "2ms", "3ms"]}}, text)

    def test_columns_may_differ_in_length_and_lack_a_value(self):
        for text in ("a_ms,b_ms,c_ms\n1,5,7\n2,n/a,7\n3,6,7\n4,,7\n4\n",
                     "a_ms  b_ms  c_ms\n   1     5     7\n   2     -     7\n"
                     "         6     7\n   4           7\n"):
            self.assertEqual(self.drawn(text, column="b_ms"), {"trace": {"values": ["5ms", "6ms"]}})
            self.assertIn("1 row has n/a or the like in place of a time", self.warnings())

    def test_a_histogram_is_analysed_and_sized_by_its_longest_time(self):
        self.write("input", self.scenario(HISTOGRAMS / "timerlat.txt"))
        self.assertRegex(self.cbsim("size", "input").stdout, "task0 +400us +1s +1s")


if __name__ == "__main__":
    main()
