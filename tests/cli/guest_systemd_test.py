"""The unit and the drop-in that `convert --to systemd` writes, under this machine's systemd in a guest."""
import json
import shutil
from pathlib import Path

from guest import boot
from guest_test import CTL, PINNED, PROGRAMS, SCRIPTS, GuestTest
from harness import main

SYSTEMD = Path("/lib/systemd/systemd")
UNITS = "etc/systemd/system"
FILES = {
    "etc/os-release": "ID=test\n", "etc/machine-id": "1" * 32 + "\n",
    "etc/passwd": "root:x:0:0::/:/bin/sh\nplayer:x:1000:1000::/:/bin/sh\n",
    "etc/group": "root:x:0:\nplayer:x:1000:\n",
    **{f"{UNITS}/{name}.target": "[Unit]\n" for name in ("sysinit", "basic", "shutdown", "multi-user")},
    f"{UNITS}/default.target": "[Unit]\nWants=test.service\n",
    f"{UNITS}/service.d/log.conf": "[Service]\nStandardOutput=append:/tmp/error\n",
    f"{UNITS}/test.service": "[Service]\nExecStart=/bin/sh -c '/bin/sh /test.sh >/dev/console 2>&1; "
                             "poweroff -f'\n",
    "old.service": "[Service]\nUser=player\nMemoryMax=100M\nRestart=on-failure\nExecReload=/bin/true\n"
                   "ExecStart=/bin/threads_program 0 ctl,50,1000,0,60,1000\n",
    # A shell or systemd would take this name apart.
    "my $HOME 100%/ctl.json": json.dumps(CTL), "my $HOME 100%/pinned.json": json.dumps(PINNED)}

HELPERS = SCRIPTS[1].partition("# Leaves $program")[0]
CASES = HELPERS + r"""
policy_of() { cut -d' ' -f41 "/proc/$1/stat"; }
is_in_force() {
    program=$(pidof threads_program) && ctl_is_reserved &&
        ! grep -v "^0::/system.slice/$1.service" /proc/$program/task/*/cgroup &&
        cbsim doctor | grep "root domains  CPUs $domains$"
}
is_clean() {
    ! pidof threads_program cbsim && cbsim doctor >/tmp/doctor && grep '^ok  *admission' /tmp/doctor &&
        grep 'root domains  CPUs 0-2$' /tmp/doctor && grep 'leftovers  *none' /tmp/doctor
}

# exercise SERVICE
exercise() {
    systemctl daemon-reload
    systemctl start "$1"
    await is_in_force "$1"
    first=$program
    systemctl daemon-reload
    sleep 1
    await is_in_force "$1"
    [ "$1" != old ] || systemctl reload "$1"
    systemctl restart "$1"
    await is_in_force "$1"
    [ "$program" != "$first" ]
    # A crash, of the program and then of cbsim, and the restart after each.
    for victim in threads_program cbsim; do
        first=$program
        kill -KILL $(pidof $victim)
        [ "$1 $victim" != "old cbsim" ] || systemctl restart "$1"
        await sh -c "pidof threads_program | grep -vx $first"
        await is_in_force "$1"
    done
    systemctl stop "$1"
    [ "$(systemctl show -P Result "$1")" = success ]
    sleep 1
    await is_clean
    [ "$(grep -c 'partition is lost' /tmp/error)" = 0 ]
}

each_design() {
    cd '/my $HOME 100%'
    for design in ctl pinned; do
        [ $design = ctl ] && domains=0-2 || domains='0-1 | 2'
        "$@"
    done
}
unit() {
    cbsim convert $design.json --to systemd --out /etc/systemd/system/new.service -- \
        threads_program 0 'ctl,50,1000,0,60,1000' '$HOME%n"\,50,1,0,1,1'
    exercise new
    grep -F '$HOME%n"\ waited' /tmp/error
}
drop_in() {
    cp /old.service /etc/systemd/system
    mkdir -p /etc/systemd/system/old.service.d
    cbsim convert $design.json --to systemd --out /etc/systemd/system/old.service.d/cbsim.conf
    exercise old
}
a_unit() { each_design unit; }
a_drop_in() { each_design drop_in; }
CASES='a_unit a_drop_in'
""" + SCRIPTS[2]


class GuestSystemd(GuestTest):
    def test_a_service_keeps_its_reservations_through_restarts_and_reloads(self):
        if not SYSTEMD.exists() or not shutil.which("systemd-run"):
            self.lack("systemd is not installed")
        script = f"chmod 755 /; chmod 777 /tmp; mount -t tmpfs run /run; exec {SYSTEMD}"
        console = boot(self.kernel_image(), script, [*PROGRAMS, "systemctl", "systemd-run"],
                       {**FILES, "test.sh": CASES}, ["-smp", "3", "-accel", "tcg,thread=single"],
                       "systemd.show_status=0", plugins=[SYSTEMD, *SYSTEMD.parent.glob("systemd-executor")])
        print(console)
        self.assertIn("all 2 cases passed", console)


if __name__ == "__main__":
    main()
