# shellcheck shell=dash disable=SC2154,SC2034
# More cases for the guest of guest_cases.sh, whose helpers they use: apply on a machine that has
# services and containers. "ctl" is the one task of ctl.json, and of pinned.json on a CPU of its own.

thread_named() { basename "$(dirname "$(grep -lx "$2" /proc/"$1"/task/*/comm)")"; }
await() {
    for _ in $(seq 200); do
        if "$@"; then return; fi
        sleep 0.1
    done
    return 1
}
ctl_is_reserved() { [ "$(policy_of "$(thread_named "$program" ctl)")" = 6 ]; }
has_ctl() { grep -qx ctl /proc/"$program"/task/*/comm; }

# Leaves $program running in the cgroup $1. Its thread starts again after every $2 jobs.
start_service() {
    mkdir -p "$1"
    sh -c "echo \$\$ >$1/cgroup.procs; exec threads_program 0 ctl,50,1000,0,$2,1000" >/dev/null &
    program=$!
    await has_ctl
}

end_service() {
    kill "$program"
    ends_with 143 wait "$program"
    rmdir "$@"
    stays_pristine
}

apply_passes_on_the_status_and_reserves_each_new_thread() {
    ends_with 7 cbsim apply /ctl.json -- threads_program 7 ctl,50,1000,1500,20,3 >/tmp/out 2>/tmp/error
    [ "$(grep -c 'now has the settings of task "ctl"' /tmp/error)" = 3 ]
    [ "$(grep -c '^ctl waited [0-9]' /tmp/out) $(wc -l </tmp/out)" = '3 3' ]
    ends_with 5 cbsim apply /ctl.json -- sh -c 'exit 5' 2>/tmp/error
    grep 'never a thread for "ctl"' /tmp/error
    stays_pristine
}

a_daemon_that_the_command_leaves_is_kept_reserved() {
    start_apply /ctl.json -- sh -c 'threads_program 0 ctl,50,1000,300,1000,1 &'
    program=$(pidof threads_program)
    ctl_is_reserved
    kill "$holder"
    wait "$holder"
    ends_with 1 pidof threads_program
    stays_pristine
}

a_namesake_that_starts_again_takes_its_own_task() {
    echo '{"platform": {"cpus": 3}, "tasks": [
        {"name": "worker-0", "period": "50ms", "exec": "5ms"},
        {"name": "worker-1", "period": "50ms", "exec": "9ms"}]}' >/tmp/workers.json
    cbsim apply /tmp/workers.json -- threads_program 0 worker,50,100,0,50,3 worker,50,100,200,150,1 \
        2>/tmp/error
    [ "$(grep -c '"worker-0"' /tmp/error) $(grep -c '"worker-1"' /tmp/error)" = '3 1' ]
    stays_pristine
}

a_refusal_in_mid_run_is_reported_and_tried_again() {
    start_service "$groups"/service 60
    start_apply /ctl.json --pid "$program"
    echo 60000 >/proc/sys/kernel/sched_deadline_period_min_us
    await grep 'will be tried again.*EINVAL' /tmp/error
    echo 100 >/proc/sys/kernel/sched_deadline_period_min_us
    await ctl_is_reserved
    chrt --deadline --sched-runtime 5000000 --sched-period 50000000 --pid 0 "$(thread_named "$program" ctl)"
    await grep 'has been given other settings: 5ms in every 50ms' /tmp/error
    await ctl_is_reserved
    kill "$holder"
    wait "$holder"
    end_service "$groups"/service
}

apply_warns_of_a_thread_that_is_throttled_again_and_again() {
    cbsim apply /ctl.json --duration 8s -- threads_program 0 ctl,50,30000,0,1000,1 2>/tmp/error
    [ "$(grep -c 'throttled again and again' /tmp/error)" = 1 ]
    cbsim apply /ctl.json --duration 4s -- threads_program 0 ctl,50,1000,0,1000,1,yield 2>/tmp/error
    ends_with 1 grep throttled /tmp/error
    stays_pristine
}

once_outlives_apply_and_doctor_until_it_is_undone() {
    start_service "$groups" 1000
    for file in ctl pinned; do
        before=$(threads_of "$program")
        cbsim apply /$file.json --pid "$program" --once
        cbsim doctor --cleanup
        ctl_is_reserved
        cbsim doctor | grep "has set process $program"
        ends_with 3 cbsim apply /$file.json --pid "$program" 2>/tmp/error
        grep "apply --undo --pid $program" /tmp/error
        cbsim apply --undo --pid "$program"
        [ "$(threads_of "$program")" = "$before" ]
    done
    cbsim apply /pinned.json --pid "$program" --once
    kill "$program"
    ends_with 143 wait "$program"
    cbsim doctor --cleanup
    stays_pristine
}

a_service_stays_under_its_cgroup_and_a_lost_partition_is_made_again() {
    service=$groups/system.slice/a.service
    start_service "$service" 60
    start_apply /pinned.json --pid "$program"
    ends_with 1 grep -v '^0::/system.slice/a.service' /proc/"$program"/task/*/cgroup
    cbsim doctor | grep 'CPUs 0-1 | 2'
    # As systemd does when it reloads.
    echo -cpuset >"$service"/cgroup.subtree_control
    await grep 'partition is lost.*controller was withdrawn' /tmp/error
    await ctl_is_reserved
    cbsim doctor | grep 'CPUs 0-1 | 2'
    kill "$holder"
    wait "$holder"
    end_service "$service" "$groups"/system.slice
}

a_sigkill_at_any_moment_is_cleaned_up() {
    service=$groups/system.slice/a.service
    start_service "$service" 1000
    before=$(threads_of "$program")
    # It is killed once its journal has so many lines, on the way there and on the way back.
    for lines in 1 2 3 4 5 6 7 8 9 10 back; do
        cbsim apply /pinned.json --pid "$program" >/dev/null &
        holder=$!
        if [ $lines = back ]; then
            await ctl_is_reserved
            kill $holder
            while ctl_is_reserved; do :; done
        else
            until [ "$(wc -l 2>/dev/null </run/cbsim/cpusets)" -ge $lines ] 2>/dev/null; do :; done
        fi
        kill -KILL $holder || true
        wait $holder || true
        cbsim doctor --cleanup
        [ "$(threads_of "$program")" = "$before" ]
        [ -z "$(cat "$groups"/system.slice/cgroup.subtree_control "$service"/cgroup.subtree_control)" ]
        [ -z "$(find "$service" -mindepth 1 -type d)" ]
    done
    end_service "$service" "$groups"/system.slice
}

a_cpuset_of_one_cpu_is_named_and_made_a_partition_on_request() {
    echo +cpuset >"$groups"/cgroup.subtree_control
    start_service "$groups"/box 1000
    echo 2 >"$groups"/box/cpuset.cpus
    ends_with 3 cbsim apply /ctl.json --cpus 1 --pid "$program" 2>/tmp/error
    grep 'EPERM.*its cpuset has only CPUs 2, .* root domain, CPUs 0-2' /tmp/error
    # shellcheck disable=SC2046 # The advice is several flags.
    start_apply /ctl.json --cpus 1 $(grep -o -e '--mode [^`]*' /tmp/error) --pid "$program"
    ctl_is_reserved
    kill "$holder"
    wait "$holder"
    # A container sees its own cgroup as the root, and has its own process ids.
    inside="echo \$\$ >$groups/box/cgroup.procs; exec /bin/unshare -Cmpf --mount-proc sh -c \"umount $groups
        mount -t cgroup2 -o ro none $groups; exec cbsim apply /ctl.json --cpus 1 -- threads_program 7 ctl,50,1000,0,20,1\""
    ends_with 3 sh -c "$inside" 2>/tmp/error
    grep 'its cpuset has only CPUs 2' /tmp/error
    echo root >"$groups"/box/cpuset.cpus.partition
    ends_with 7 sh -c "$inside" >/tmp/error
    grep 'ctl waited [0-9]' /tmp/error
    sleep 0.5
    echo member >"$groups"/box/cpuset.cpus.partition
    kill "$program"
    ends_with 143 wait "$program"
    rmdir "$groups"/box
    echo -cpuset >"$groups"/cgroup.subtree_control
    stays_pristine
}

# Before Linux 6.7, and with cgroup v1.
a_partition_that_needs_an_administrator_is_refused_with_steps_that_work() {
    if [ "$CGROUP" = 1 ]; then
        mkdir "$groups"/rt.slice
        echo 0-2 >"$groups"/rt.slice/cpuset.cpus
        echo 0 >"$groups"/rt.slice/cpuset.mems
        start_service "$groups"/rt.slice 1000
    else
        start_service "$groups"/rt.slice/a.service 1000
    fi
    ends_with 3 cbsim apply /pinned.json --pid "$program" 2>/tmp/error
    eval "$(sed '/^Or /,$d' /tmp/error | grep '^  echo')"
    [ "$CGROUP" = 2 ] || rmdir "$groups"/rt.slice
    start_apply /pinned.json --pid "$program"
    ctl_is_reserved
    kill "$holder"
    wait "$holder"
    kill "$program"
}

# The guest has isolcpus=2.
an_isolated_cpu_needs_no_cpuset() {
    cbsim doctor | grep '^ok  *admission'
    start_service "$groups"/service 30
    start_apply /pinned.json --pid "$program"
    await grep 'now has the settings' /tmp/error
    ends_with 1 grep -e mkdir /tmp/error
    await sh -c "cbsim watch /pinned.json --pid $program --duration 1s | grep 'CPU 2: 0.400 CPUs are reserved'"
    kill "$holder"
    wait "$holder"
    cbsim run /partitioned.json --backend linux
    cbsim doctor | grep '^ok  *admission'
    kill "$program"
}
