"""Starts a one-node Slurm of its own on loopback, sweeps on it, and stops it."""
import getpass
import os
import shutil
import socket
import subprocess
import time

from harness import ProgramTest, main

PATH = os.environ["PATH"] + ":/usr/sbin"
STUDY = {"generator": {"tasks": 4}, "axes": {"utilization": [0.5, 0.9]}, "replications": 10}

# No cgroups and no accounting: nothing outside the folder is touched.
CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
MaxArraySize=10
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=node Default=YES State=UP
"""


def free_ports():
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        return first.getsockname()[1], second.getsockname()[1]


class Slurm(ProgramTest):
    def setUp(self):
        super().setUp()
        if not all(shutil.which(name, path=PATH) for name in ("slurmctld", "slurmd", "sbatch", "munged")):
            self.lack("Slurm is not installed")
        # Slurm listens on the address of the machine's name.
        if not socket.gethostbyname(socket.gethostname()).startswith("127."):
            self.skipTest("this machine's name is not a loopback address")
        self.folder.chmod(0o755)
        (self.folder / "spool").mkdir()
        self.write("key", os.urandom(32).hex()).chmod(0o600)
        self.environment = {**os.environ, "PATH": PATH, "SLURM_CONF": str(self.write(
            "slurm.conf", CONFIGURATION.format(host=socket.gethostname().split(".")[0], ports=free_ports(),
                                               user=getpass.getuser(), folder=self.folder)))}
        self.daemon("munged", "--foreground", "--force", *(
            f"--{option}={self.folder / name}" for option, name in (
                ("socket", "munge.socket"), ("key-file", "key"), ("pid-file", "munge.pid"),
                ("seed-file", "munge.seed"))))
        self.wait_until((self.folder / "munge.socket").exists)
        self.daemon("slurmctld", "-D")
        self.daemon("slurmd", "-D", "-N", "node")
        self.wait_until(lambda: "idle" in self.slurm("sinfo"))

    def daemon(self, *command):
        with open(self.folder / f"{command[0]}.log", "w") as log:
            process = subprocess.Popen(command, env=self.environment, stdout=log, stderr=log)
        self.addCleanup(process.wait)
        self.addCleanup(process.terminate)

    def slurm(self, *command):
        return subprocess.run(command, env=self.environment, capture_output=True, text=True).stdout

    def wait_until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            if time.monotonic() > deadline:
                self.fail("".join(log.read_text()[-2000:] for log in self.folder.rglob("*.log")))
            time.sleep(0.2)

    def test_an_array_and_its_merge_give_the_rows_of_one_sweep(self):
        self.write("my study.json", STUDY)
        self.cbsim("sweep", "my study.json", "--cpus", 2, "--out", "here.csv")
        submit = ("sweep", "my study.json", "--cpus", 2, "--out", "it's 100%.csv", "--slurm", 3)
        refused = self.cbsim(*submit, "--sbatch=--partition=absent", env=self.environment, status=3)
        self.assertIn("absent", refused.stderr)
        self.assertIn("--slurm 9 or", self.cbsim(*submit[:-1], 10, env=self.environment, status=3).stderr)
        # This sbatch takes the array, and refuses the merge.
        self.write("bin/sbatch", '#!/bin/sh\ncase $* in *cbsim-merge*) exit 1;; esac\n'
                   'PATH=${PATH#*:} exec sbatch --hold "$@"\n').chmod(0o755)
        self.cbsim(*submit, env={**self.environment, "PATH": f"{self.folder}/bin:{PATH}"}, status=3)
        self.wait_until(lambda: not self.slurm("squeue", "--noheader"))
        throttled = *submit, "--sbatch=--array=%2"
        self.assertRegex(self.cbsim(*throttled, "--dry-run").stdout, r"--array=1-3%2 .*\nmerge=(?!.*--array)")
        self.cbsim(*throttled, "--report", "curves.html", env=self.environment)
        self.wait_until(lambda: not self.slurm("squeue", "--noheader"))
        self.assertEqual(self.read("it's 100%.csv"), self.read("here.csv"))
        self.assertIn("<svg", self.read("curves.html"))


if __name__ == "__main__":
    main()
