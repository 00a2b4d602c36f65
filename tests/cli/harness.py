"""Runs the program under test, named by the CBSIM variable, in a scratch folder."""
import functools
import json
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
WORKLOADS = ROOT / "workloads"
CBSIM = str(Path(os.environ.get("CBSIM", ROOT / "build/cbsim")).resolve())
DHALL = WORKLOADS / "dhall.json"
# The instance in the kernel's documentation, which has no margin and fills a CPU.
PLAIN_DHALL = ROOT / "tests/golden/plain-dhall.json"


@functools.cache
def findings():
    return json.loads(subprocess.check_output([CBSIM, "doctor", "--json"]))["findings"]


class ProgramTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def call(self, *arguments, **options):
        options.setdefault("stdout", subprocess.PIPE)
        return subprocess.run([CBSIM, *map(str, arguments)], cwd=self.folder, encoding="utf-8",
                              stderr=subprocess.PIPE, timeout=300, **options)

    def cbsim(self, *arguments, status=0, **options):
        done = self.call(*arguments, **options)
        self.assertEqual(done.returncode, status, done.stderr + (done.stdout or ""))
        return done

    def result(self, *arguments, **options):
        return json.loads(self.cbsim(*arguments, "--json", **options).stdout)

    def start(self, *arguments, **options):
        options.setdefault("stderr", subprocess.PIPE)
        process = subprocess.Popen([CBSIM, *map(str, arguments)], cwd=self.folder,
                                   encoding="utf-8", stdout=subprocess.PIPE, **options)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def lack(self, reason):
        """A user's machine may lack something; CI may not."""
        (self.fail if os.environ.get("CI") else self.skipTest)(reason)

    def need(self, *topics):
        for finding in findings():
            if finding["topic"] in topics and not finding["ok"]:
                self.lack(f"{finding['state']}: {finding['remedy']}")

    def kernel_image(self, version=None):
        """The default one, which CI must have; or a version, which a mirror may have dropped."""
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "cbsim"
        images = sorted(cache.glob(f"**/vmlinuz-{version}.*" if version else "vmlinuz-*"))
        if not images:
            (self.skipTest if version else self.lack)(f"run `./dev kernel {version or ''}`")
        return images[-1]

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content if isinstance(content, str) else json.dumps(content), "utf-8")
        return path

    def read(self, name):
        return (self.folder / name).read_text("utf-8")

    def files(self):
        return sorted(path.name for path in self.folder.iterdir())


def main():
    """Exits with 77, which ctest shows as skipped, only if no case at all could run."""
    result = unittest.main(verbosity=2, exit=False).result
    if not result.wasSuccessful():
        sys.exit(1)
    sys.exit(77 if len(result.skipped) == result.testsRun else 0)
