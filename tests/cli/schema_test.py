"""The JSON Schema and the reader agree, on the examples and on each one-place change to one."""
import copy
import json
import shutil

import jsonschema
from harness import ROOT, WORKLOADS, ProgramTest, main

SCHEMA = json.loads((WORKLOADS / "scenario.schema.json").read_text("utf-8"))
EVERYTHING = json.loads((ROOT / "tests/golden/everything.json").read_text("utf-8"))
EVERYTHING["tasks"] += json.loads((ROOT / "tests/golden/phases.json").read_text("utf-8"))["tasks"]
SHARING = json.loads((ROOT / "tests/golden/sharing.json").read_text("utf-8"))
EVERYTHING["tasks"] += SHARING["tasks"]
EVERYTHING["locks"] = SHARING["locks"]
EVERYTHING["platform"].update(
    wakeup_latency={"uniform": ["1us", "9us"]}, interrupt_accounting=True,
    interrupts=[{"name": "timer", "cpus": "0-1", "period": "4ms", "exec": "20us"}])
EVERYTHING["tasks"].append({
    "name": "recorded", "period": "10ms", "exec": "1ms", "deadline_assumed": True,
    "thread": {"process": "app", "process_order": 0, "name": "worker", "order": 1, "policy": "deadline",
               "reservation": {"runtime": "1ms", "period": "9ms", "reclaim": False}}})
VALUES = [None, True, "word", -2, 0, 1, 0.5, "0ms", "1ms", [], {}]
# What a schema cannot see: how values relate to one another, and other files.
RELATIONS = ["exceeds", "out of order", "sum to", "one for each state", "no task is named",
             "another task is named", "there is no CPU", "clusters;", "is before the previous",
             "needs a priority", "no upper bound", "no shortest gap", "has no unit", "min <= max",
             "times.csv", "cannot be read", "is 0;", "takes no time", "never runs",
             "both adaptive and", "held", "has protocol", "must be below both"]


def places(value, path=()):
    yield path, value
    if isinstance(value, (dict, list)):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


def changed(path, edit):
    document = parent = copy.deepcopy(EVERYTHING)
    for key in path[:-1]:
        parent = parent[key]
    edit(parent, path[-1])
    return document


def mutations():
    for path, value in list(places(EVERYTHING))[1:]:
        yield f"{path} removed", changed(path, lambda parent, key: parent.pop(key))
        extra = [{**value, "novelty": 1}] if isinstance(value, dict) else []
        for new in VALUES + extra:
            yield f"{path} = {new!r}", changed(path, lambda parent, key: parent.__setitem__(key, new))


class Schema(ProgramTest):
    def test_the_examples_are_valid(self):
        jsonschema.Draft7Validator.check_schema(SCHEMA)
        for trace in WORKLOADS.glob("*.trace.jsonl"):
            scenario = trace.with_name(trace.name.replace(".trace.jsonl", ".json"))
            jsonschema.validate(json.loads(scenario.read_text("utf-8")), SCHEMA)

    def test_both_know_the_same_keys(self):
        """The reader lists the keys that it knows when it meets one that it does not."""
        known = {frozenset(node["properties"]) for _, node in places(SCHEMA)
                 if isinstance(node, dict) and node.get("additionalProperties") is False}
        objects = [path for path, value in places(EVERYTHING)
                   if isinstance(value, dict) and path not in (("expect",), ("locks",))]
        problems = self.problems([changed((*path, "?"), lambda parent, key: parent.update({key: 1}))
                                  for path in objects])
        listed = {frozenset(problem.split("use one of: ")[1].split(", ")) for problem in problems}
        self.assertEqual(listed - {frozenset({"min", "max"})}, known)

    def test_both_judge_each_change_alike(self):
        labels, documents = zip(*mutations())
        validator = jsonschema.Draft7Validator(SCHEMA)
        disagreements = []
        for label, document, problem in zip(labels, documents, self.problems(documents)):
            valid = validator.is_valid(document)
            if valid != (problem is None) and not (valid and any(r in problem for r in RELATIONS)):
                disagreements.append(f"{label}: schema {valid}, reader {problem}")
        self.assertEqual(disagreements, [])

    def problems(self, documents):
        shutil.copy(ROOT / "tests/golden/times.csv", self.folder)
        for number, document in enumerate(documents):
            self.write(f"{number:05}.json", document)
        results = self.result("check", ".", "--duration", "1us", status=2)["results"]
        return [one["problems"][0] if one["status"] == "invalid" else None for one in results]


if __name__ == "__main__":
    main()
