"""What a program can rely on: each command's flags, and the keys and types of its JSON.

Run with CBSIM set to a release's program, it prints that release's record."""
import json
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from harness import CBSIM, ROOT

RELEASED = ROOT / "tests/released"
GLOBAL, RECLAIM = "scenarios/linux-global", "scenarios/linux-reclaim"
CALLS = [
    f"run {GLOBAL}.json", f"run {GLOBAL}.json --dry-run", f"run {RECLAIM}.json --config old-profile.ini",
    f"compare {GLOBAL}.json", f"explain {RECLAIM}.json --set reclaim=false --set tick=0",
    f"analyze {GLOBAL}.json --rules textbook --set tick=0",
    f"analyze {RECLAIM}.json --rules textbook --set reclaim=false --set tick=0 --cpus 1",
    f"size {RECLAIM}.json --task encoder --miss 1% --set reclaim=false", "check scenarios",
    f"diff {GLOBAL}.trace.jsonl {RECLAIM}.trace.jsonl", f"audit {GLOBAL}.trace.jsonl",
    f"export {GLOBAL}.trace.jsonl --svg o.svg", "doctor", f"convert {GLOBAL}.json --out o.json",
    "record --from decoder.ftrace.txt --thread 42 --out r.json", "generate --out g.json",
    "sweep shards.json", "merge whole.csv"]


def help_of(*command):
    return subprocess.check_output([CBSIM, *command, "--help"], text=True)


def command_names():
    return re.findall(r"^  ([a-z]+)  ", help_of(), re.MULTILINE)


def flags_by_command():
    return {name: re.findall(r"^  (--[\w-]+)", help_of(name).split("Examples:")[0], re.MULTILINE)
            for name in command_names()}


def keys_of(value, path=""):
    """Such as tasks[].name:text. A null may become anything, so it has no type."""
    if isinstance(value, dict):
        return {path}.union(*(keys_of(item, f"{path}.{name}".lstrip(".")) for name, item in value.items()))
    if isinstance(value, list):
        return {path}.union(*(keys_of(item, path + "[]") for item in value))
    kind = {str: "text", bool: "flag", int: "number", float: "number"}.get(type(value))
    return {path, f"{path}:{kind}"} if kind else {path}


def keys_by_call(folder):
    shutil.copytree(RELEASED, folder, dirs_exist_ok=True)
    shutil.copy(ROOT / "tests/formats/decoder.ftrace.txt", folder)
    return {call: keys_of(json.loads(subprocess.run([CBSIM, *call.split(), "--json"], cwd=folder,
                                                    capture_output=True, text=True).stdout))
            for call in CALLS}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        typed = {call: [key for key in keys
                        if key and not any(re.match(re.escape(key) + r"[:.[]", other) for other in keys)]
                 for call, keys in keys_by_call(Path(scratch)).items()}
    print(json.dumps({part: {name: " ".join(sorted(words)) for name, words in table.items()}
                      for part, table in (("flags", flags_by_command()), ("keys", typed))}, indent=1))
