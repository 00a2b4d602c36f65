# shellcheck shell=dash
# The cases that the first process of guest_test.py's guest runs. It has three CPUs.
[ $$ = 1 ] || exit 1
groups=/sys/fs/cgroup
if [ "$CGROUP" = 2 ]; then
    mount -t cgroup2 none $groups
    # As under systemd, the process starts outside the root.
    mkdir $groups/session
    echo $$ >$groups/session/cgroup.procs
else
    mount -t cgroup -o cpuset none $groups
fi

total_bw() { grep total_bw /sys/kernel/debug/sched/debug; }
machine_state() {
    total_bw
    find $groups /sys/kernel/tracing/instances /run/cbsim -mindepth 1 -maxdepth 1 ! -name '*.*' 2>/dev/null
    find $groups -mindepth 2 -type d
    cat $groups/cgroup.subtree_control $groups/session/cgroup.subtree_control $groups/cpuset.sched_load_balance 2>/dev/null
}
pristine=$(machine_state)
is_pristine() { [ "$(machine_state)" = "$pristine" ]; }

run() { cbsim run /partitioned.json --backend linux "$@"; }

# Leaves $long running, once its threads have their policy and are traced.
start_long_run() {
    cbsim run /partitioned.json --backend linux --duration 60s --trace /tmp/long.jsonl &
    long=$!
    until grep -qs 1 /sys/kernel/tracing/instances/cbsim-$long/events/sched/sched_waking/enable; do
        kill -0 $long
        sleep 0.1
    done
}

ends_with() {
    local status=0 expected=$1
    shift
    "$@" || status=$?
    [ $status = "$expected" ]
}

dry_run_changes_nothing() {
    run --dry-run | grep "mkdir $groups/cbsim-"
    is_pristine
}

each_task_runs_in_its_own_root_domain() {
    for cpus in 2 3; do
        run --cpus $cpus --trace /tmp/t.jsonl
        grep '"events":"jobs and switches"' /tmp/t.jsonl
        [ "$(grep -o '"run","task":"on.","cpu":.' /tmp/t.jsonl | tr -dc '0-9\n' | sort -u | xargs)" = "00 11" ]
        is_pristine
    done
}

a_cluster_is_one_root_domain() {
    run --mode clustered
    is_pristine
}

a_refused_run_is_put_back() {
    sed 's/"20ms"/"49ms"/g' /partitioned.json >/tmp/greedy.json
    ends_with 3 cbsim run /tmp/greedy.json --backend linux 2>/tmp/error
    grep EBUSY /tmp/error
    is_pristine
}

signals_put_it_back() {
    for signal in INT TERM; do
        start_long_run
        cbsim doctor | grep 'CPUs 0 | 1 | 2'
        ends_with 3 run
        kill -$signal $long
        ends_with 130 wait $long
        grep '"reason":"interrupted"' /tmp/long.jsonl
        is_pristine
    done
}

doctor_cleans_up_after_sigkill_and_touches_nothing_else() {
    mkdir $groups/bystander
    start_long_run
    cbsim doctor --cleanup | grep 'Nothing was left'
    kill -KILL $long
    ends_with 137 wait $long
    cbsim doctor | grep 'killed run'
    cbsim doctor --cleanup
    rmdir $groups/bystander
    is_pristine
}

# A zero-lag timer that outlives its root domain does its harm within a period.
stays_pristine() {
    sleep 1.1
    is_pristine
}

# Leaves $long running, a third of the way through its first budget.
start_hog() {
    cbsim run /long.json --backend linux --duration 60s &
    long=$!
    until awk -v main="/task/$long/" 'FILENAME !~ main && $1 > 150000000 { ran = 1 } END { exit !ran }' \
        /proc/$long/task/*/schedstat; do
        kill -0 $long
        sleep 0.02
    done
}

bandwidth_is_freed_before_its_cpuset_goes() {
    cbsim run /long.json --backend linux
    stays_pristine
    start_hog
    kill -TERM $long
    ends_with 130 wait $long
    stays_pristine
    start_hog
    kill -KILL $long
    ends_with 137 wait $long
    cbsim doctor --cleanup
    stays_pristine
}

doctor_finds_a_corrupt_count_and_its_advice_repairs_it() {
    cbsim doctor | grep '^ok  *admission'
    # The killed run's cpusets are removed by hand, too soon.
    start_hog
    kill -KILL $long
    ends_with 137 wait $long
    if [ "$CGROUP" = 2 ]; then
        for partition in "$groups"/cbsim-*/cpuset.cpus.partition; do echo member >"$partition"; done
    else
        echo 1 >$groups/cpuset.sched_load_balance
    fi
    sleep 1.1
    cbsim doctor | grep -A1 '^lack  *admission.*corrupt: total_bw is -' >/tmp/error
    unshare -m sh -c 'umount /sys/kernel/debug; cbsim doctor' | grep 'corrupt: it is below zero'
    cbsim doctor --cleanup
    # 6.1 does not rebuild its root domains when the sysctl is read.
    if [ "$CGROUP" = 2 ]; then grep sched_rt_runtime_us /tmp/error; else grep 'any partitioned' /tmp/error; fi
    eval "$(grep 'count again' /tmp/error | cut -d '`' -f2)"
    cbsim doctor | grep '^ok  *admission'
}

every_combination_of_command_mode_and_output_works() {
    cp /s.json /tmp
    (cd /tmp && sh -ex /combinations)
    is_pristine
}

einval_names_the_sysctl() {
    echo 60000 >/proc/sys/kernel/sched_deadline_period_min_us
    ends_with 3 run --mode global 2>/tmp/error
    echo 100 >/proc/sys/kernel/sched_deadline_period_min_us
    grep 'EINVAL.*from 60000us' /tmp/error
}

a_user_namespace_is_named() {
    ends_with 3 unshare -r cbsim run /partitioned.json --backend linux --mode global 2>/tmp/error
    grep 'EPERM.*user namespace' /tmp/error
}

# This guest runs in real time, so the host can stretch any time here. Exact figures are tested on
# stored traces.
at_least() { [ "$(sed -n "s/.*\"$1\": \([0-9]*\).*/\1/p" /tmp/error)" -ge "$2" ]; }

record_measures_a_program() {
    cbsim record --json --out /tmp/r.json -- periodic_program 100 8 10 4 30 >/tmp/error
    at_least jobs 6
    at_least longest_ns 29000000
    cbsim run /tmp/r.json
    is_pristine
}

record_polls_without_tracefs() {
    unshare -m sh -c 'umount /sys/kernel/tracing; mount -t tmpfs -o ro none /sys/kernel/tracing
        cbsim record --json --out /tmp/r.json -- periodic_program 100 12 10' >/tmp/error 2>&1
    grep polling /tmp/error
    at_least jobs 6
    at_least longest_ns 9000000
}

# Each life of the child is a new process, which its shell starts.
RESPAWNING='while :; do periodic_program 100 15 5; done'

record_and_apply_follow_a_tree_whose_child_starts_again() {
    cbsim record --json --duration 4s --out /tmp/r.json -- sh -c "$RESPAWNING" >/tmp/error
    at_least jobs 20
    [ "$(grep -c '"thread"' /tmp/r.json)" = 1 ]
    ends_with 1 pidof periodic_program
    start_apply /tmp/r.json -- sh -c "$RESPAWNING"
    until [ "$(grep -c 'now has the settings' /tmp/error)" -ge 2 ]; do
        kill -0 $holder
        sleep 0.1
    done
    kill $holder
    ends_with 143 wait $holder
    ends_with 1 pidof periodic_program
    stays_pristine
}

record_takes_several_processes_or_one_thread() {
    pipeline_program 600 &
    program=$!
    periodic_program 100 1000 5 &
    other=$!
    sleep 1
    cbsim record --pid $program --pid $other --duration 2s --out /tmp/r.json
    [ "$(grep -c '"thread"' /tmp/r.json)" = 4 ]
    cbsim record --pid "$(dirname "$(grep -l logger /proc/$program/task/*/comm)" | xargs basename)" \
        --duration 1s --out /tmp/r.json
    grep '"thread"' /tmp/r.json | grep -vc logger | grep -x 0
    kill $program $other
    is_pristine
}

what_goes_wrong_in_tune_is_named_and_changes_nothing() {
    ends_with 2 cbsim record --out /tmp/early.json -- sh -c 'exit 7' 2>/tmp/error
    grep 'ended after .* with status 7' /tmp/error
    ends_with 3 unshare -U cbsim tune --out /tmp/early.json -- periodic_program 100 9 5 2>/tmp/error
    grep -i 'root\|namespace' /tmp/error
    periodic_program 100 1000 30 &
    program=$!
    ends_with 1 cbsim tune --pid $program --duration 1s --config linux-6.12 --deadline 31ms \
        --set allowance=5ms --out /tmp/early.json >/tmp/error 2>&1 || grep 'cannot be sized' /tmp/error
    [ "$(policy_of $program)" = 0 ]
    [ ! -e /tmp/early.json ]
    mkdir -p /tmp/full
    mount -t tmpfs -o size=4k none /tmp/full
    head -c 4096 /dev/zero >/tmp/full/filler
    ends_with 3 cbsim record --pid $program --duration 1s --out /tmp/full/r.json 2>/tmp/error
    grep 'No space left' /tmp/error
    [ "$(ls -A /tmp/full)" = filler ]
    umount /tmp/full
    kill $program
    stays_pristine
}

policy_of() { cut -d' ' -f41 "/proc/$1/stat"; }

adapt_follows_demand_until_the_thread_ends() {
    cbsim adapt --period 100ms -- periodic_program 100 30 5 10 50 >/tmp/error
    # It starts at 45 ms, goes below 40, and then above 50.
    sed -En '/runtime +[1-3]?[0-9](\.[0-9]+)?ms/,$p' /tmp/error | grep -E 'runtime +[5-9][0-9](\.[0-9]+)?ms'
    grep 'has ended' /tmp/error
}

# Three CPUs admit 2.85 at most, so what three idlers leave is less than the program needs.
adapt_survives_a_refusal_and_leaks_nothing() {
    periodic_program 100 1000 1 &
    idlers=$!
    for _ in 1 2; do
        periodic_program 100 1000 1 &
        idlers="$idlers $!"
    done
    periodic_program 100 1000 40 &
    program=$!
    holders=
    for idler in $idlers; do
        cbsim adapt --pid "$idler" --period 100ms --min 85% --max 85% &
        holders="$holders $!"
        until [ "$(policy_of "$idler")" = 6 ]; do sleep 0.1; done
    done
    cbsim adapt --pid $program --period 100ms >/tmp/error &
    daemon=$!
    until grep 'kernel refuses' /tmp/error; do
        kill -0 $daemon
        sleep 0.2
    done
    for daemon in $daemon $holders; do
        kill -TERM "$daemon"
        wait "$daemon"
    done
    for thread in $program $idlers; do
        [ "$(policy_of "$thread")" = 0 ]
        kill "$thread"
    done
    sleep 2
    cbsim run /full.json --backend linux
}

# Each of a program's threads: its name, policy and CPUs.
threads_of() {
    for thread in /proc/"$1"/task/*; do
        echo "$(cat "$thread/comm") $(policy_of "${thread##*/}") $(sed -n 's/Cpus_allowed_list:\s*//p' "$thread/status")"
    done | sort | xargs
}

# Leaves $holder running, once it has changed the program's threads.
start_apply() {
    : >/tmp/error
    cbsim apply "$@" >/tmp/error 2>&1 &
    holder=$!
    until grep Applied /tmp/error; do
        kill -0 $holder
        sleep 0.1
    done
}

apply_is_all_or_nothing_and_puts_everything_back() {
    pipeline_program 600 &
    program=$!
    before='filter 0 0-2 logger 0 0-2 sensor 0 0-2'
    until [ "$(threads_of $program)" = "$before" ]; do sleep 0.1; done
    cbsim apply /threads.json --pid $program --dry-run | grep '"filter" CPUs 2'
    sed 's/"20ms"/"39ms"/' /threads.json >/tmp/greedy.json
    ends_with 3 cbsim apply /tmp/greedy.json --pid $program 2>/tmp/error
    grep 'nothing was changed.*EBUSY' /tmp/error
    sed 's/logger/absent/' /threads.json | ends_with 2 cbsim apply - --pid $program --once
    [ "$(threads_of $program)" = "$before" ]
    for signal in TERM KILL; do
        start_apply /threads.json --pid $program
        [ "$(threads_of $program)" = 'filter 6 2 logger 1 1 sensor 6 1' ]
        kill -$signal $holder
        wait $holder || cbsim doctor --cleanup
        [ "$(threads_of $program)" = "$before" ]
    done
    kill $program
    stays_pristine
}

a_thread_that_leaves_throttled_runs_when_it_comes_back() {
    sh -c 'while :; do :; done' &
    hog=$!
    echo '{"tasks": [{"name": "sh", "period": "200ms", "exec": "5ms"}]}' >/tmp/hog.json
    for _ in 1 2 3; do
        start_apply /tmp/hog.json --pid $hog
        ran=$(grep sum_exec /proc/$hog/sched)
        sleep 1
        [ "$(grep sum_exec /proc/$hog/sched)" != "$ran" ]
        kill $holder
        wait $holder
    done
    kill $hog
    stays_pristine
}

# BusyBox's own knows no deadline policy.
chrt() { /bin/chrt "$@"; }
follow_advice() { eval "$(sed '1,/put it back as root/d' /tmp/error)"; }

a_policy_that_cannot_be_put_back_is_reported_with_its_cure() {
    periodic_program 100 1000 1 &
    program=$!
    until [ "$(cat /proc/$program/comm)" != init ]; do sleep 0.1; done
    chrt --deadline --sched-runtime 5000000 --sched-period 50000000 --pid 0 $program
    before=$(chrt --pid $program)
    cbsim adapt --pid $program --period 100ms >/tmp/error 2>&1 &
    holder=$!
    until chrt --pid $program | grep /100000000; do sleep 0.1; done
    echo 60000 >/proc/sys/kernel/sched_deadline_period_min_us
    kill $holder
    ends_with 3 wait $holder
    grep "thread $program .* does not have its old policy back: EINVAL" /tmp/error
    ends_with 1 grep 'has its old policy back' /tmp/error
    ends_with 3 cbsim doctor --cleanup
    echo 100 >/proc/sys/kernel/sched_deadline_period_min_us
    eval "$(grep '^  chrt' /tmp/error)"
    [ "$(chrt --pid $program)" = "$before" ]
    follow_advice
    kill $program
    stays_pristine
}

a_cpuset_that_cannot_be_removed_is_reported_with_its_cure() {
    pipeline_program 600 &
    program=$!
    until [ "$(threads_of $program)" = 'filter 0 0-2 logger 0 0-2 sensor 0 0-2' ]; do sleep 0.1; done
    sleep 600 &
    intruder=$!
    start_apply /threads.json --pid $program
    cpuset=$(find $groups -name "cbsim-$holder-2")
    echo $intruder >"$cpuset/cgroup.procs"
    mkdir "$cpuset/inner"
    kill $holder
    ends_with 3 wait $holder
    grep "cbsim-$holder-2 still exists, and holds the cgroup \"inner\": EBUSY" /tmp/error
    follow_advice
    kill $program $intruder
    stays_pristine
}

# This guest has no schedutil. A reservation under its thread's name is counted just as that is after a rebuild.
schedutils_share_is_counted_and_is_no_corruption() {
    cp /bin/periodic_program /tmp/sugov:0
    /bin/chrt --deadline --sched-runtime 1000000 --sched-period 10000000 0 /tmp/sugov:0 100 1000 0 &
    governor=$!
    until [ "$(cat /proc/$governor/comm)" = sugov:0 ]; do
        kill -0 $governor
        sleep 0.1
    done
    cbsim doctor | grep '^ok  *admission' >/tmp/error
    awk '{ gap = $3 * 3 / 100 - $7; exit gap > 0.002 || gap < -0.002 }' /tmp/error
    sed 's/"89ms"/"92ms"/' /full.json | ends_with 3 cbsim run - --config this-machine
    kill $governor
    stays_pristine
}

# Without /proc a file cannot be written nameless, just as on NFS.
a_killed_runs_part_file_goes_with_the_next_run() {
    mkdir /tmp/parts
    unshare -m sh -c 'umount -l /proc; exec cbsim run /partitioned.json --duration 1e8s --svg /tmp/parts/a' &
    long=$!
    until [ -e /tmp/parts/.cbsim-$long-0.part ]; do
        kill -0 $long
        sleep 0.1
    done
    cbsim generate --out /tmp/parts/b
    [ -e /tmp/parts/.cbsim-$long-0.part ]
    kill -KILL $long
    ends_with 137 wait $long
    unshare -m sh -c 'umount -l /proc; cbsim generate --out /tmp/parts/b'
    [ "$(ls -A /tmp/parts)" = b ]
}
