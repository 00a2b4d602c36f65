"""Boots a QEMU guest that holds some of this machine's programs, and runs a script in it."""
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

MOUNTS = """#!/bin/busybox sh
/bin/busybox --install -s /bin
export PATH=/bin
mkdir -p /proc /sys /dev /run /tmp
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev
mount -t tracefs tracefs /sys/kernel/tracing
mount -t debugfs debugfs /sys/kernel/debug
"""
# Its timings do not depend on the host's load. An instruction takes 8 ns.
STEADY = ["-icount", "shift=3,sleep=off"]


def boot(kernel: Path | str, script: str, programs: list[str], files: dict[str, str],
         machine: list[str], environment: str = "", plugins: Sequence[Path] = (), patience: int = 400) -> str:
    """Returns what the console showed within `patience` seconds. `programs` go in /bin, and `plugins`
    where they are here, all with their libraries."""
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch) / "root"
        programs = [shutil.which(program) or program for program in ("busybox", *programs)]
        listing = subprocess.run(["ldd", *programs, *plugins], capture_output=True, text=True).stdout
        # pthread_cancel loads the last at run time.
        libraries = [*re.findall(r"\s(/\S+) \(0x", listing), "/lib/x86_64-linux-gnu/libgcc_s.so.1"]
        for source in {*programs, *libraries, *map(str, plugins)}:
            target = root / (f"bin/{Path(source).name}" if source in programs else source[1:])
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(source, target)
        for name, text in {**files, "init": f"{MOUNTS}{script}\nsleep 1\npoweroff -f\n"}.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_text(text)
        (root / "init").chmod(0o755)
        subprocess.run("find . | busybox cpio -o -H newc > ../initramfs", shell=True, cwd=root,
                       check=True, stderr=subprocess.DEVNULL)
        return subprocess.run(
            ["timeout", str(patience), "qemu-system-x86_64", "-nodefaults", "-nic", "none",
             "-display", "none", "-serial", "stdio", "-no-reboot", "-m", "768", *machine, "-kernel", kernel,
             "-initrd", root.parent / "initramfs", "-append",
             f"console=ttyS0 quiet panic=-1 mitigations=off tsc=reliable {environment}"],
            stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace").stdout
