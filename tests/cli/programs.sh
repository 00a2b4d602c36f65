#!/bin/sh
# Runs in a guest, after a line that sets CASES to words such as jack:tune. For each, it gets
# reservations for that program in that way, and logs how the program does with them beside 8 busy loops
# and a fork loop, before and after a stall. programs.py reads the log.

export HOME=/tmp JACK_NO_AUDIO_RESERVATION=1 JACK_NO_START_SERVER=1
export GST_PLUGIN_PATH=/usr/lib/x86_64-linux-gnu/gstreamer-1.0
export GST_REGISTRY_FORK=no GST_DEBUG_NO_COLOR=1 GST_DEBUG=GST_PERFORMANCE:5
mkdir -p /dev/shm
mount -t tmpfs shm /dev/shm
cd /tmp || exit

# Each runs until it is ended.
command_of() {
    case $1 in
    cyclictest) echo "cyclictest -q -m -t3 -i 1000 -d 1000 -p 80 --spike=1000" ;;
    jack) echo "sh /tmp/jack.sh" ;;
    gstreamer)
        sink="queue ! fakesink sync=true max-lateness=20000000"
        echo "gst-launch-1.0 -q videotestsrc is-live=true ! video/x-raw,width=160,height=120,framerate=30/1" \
            "! videoconvert ! $sink audiotestsrc is-live=true samplesperbuffer=480 ! audio/x-raw,rate=48000" \
            "! audioconvert ! $sink"
        ;;
    ffmpeg)
        echo "ffmpeg -nostdin -loglevel error -progress pipe:1 -stats_period 0.2 -re -f lavfi" \
            "-i testsrc=size=160x120:rate=25 -vf scale=128:96 -c:v mpeg4 -threads 2 -f null -"
        ;;
    esac
}

cat >jack.sh <<'END'
jackd -R -d dummy -r 48000 -p 256 &
sleep 2
jack_metro -b 120 &
jack_simple_client &
wait
END

# killall would miss a name that the kernel has cut short.
signal_program() {
    for process in /proc/[0-9]*; do
        read -r name <"$process/comm" || continue
        case $name in cyclictest | jackd | jack_* | gst-launch* | ffmpeg) echo "${process#/proc/}" ;; esac
    done 2>/dev/null | xargs kill -"$1"
}

mark() { echo "@$1 $(cut -d' ' -f1 /proc/uptime)" >>log; }

# shellcheck disable=SC2046 # A command is split into its words.
reserve() {
    rm -f sized.json
    case $2 in
    separate)
        [ -f board.ini ] || cbsim calibrate --out board.ini
        cbsim record --out app.json --duration 8s -- $(command_of "$1") >program.log
        sed -n '/^Recorded/,$p' program.log
        cbsim size app.json --config board.ini --out sized.json
        ;;
    tune)
        cbsim tune --out sized.json -- $(command_of "$1") >program.log
        sed -n '/^These reservations\|^No reservations/,$p' program.log
        ;;
    esac
}

# shellcheck disable=SC2046,SC2091
measure() {
    : >log
    if [ "$2" = unreserved ]; then
        $(command_of "$1") >>log 2>&1 &
        sleep 5
    else
        cbsim convert sized.json --to chrt | sed -n 's/^chrt/@chrt/p' >>log
        cbsim apply sized.json -- $(command_of "$1") >>log 2>&1 &
        until grep -q '^Applied' log || ! kill -0 $!; do sleep 0.2; done
    fi
    holder=$!
    loads=
    for loop in : : : : : : : : /bin/true; do
        (while :; do $loop; done) &
        loads="$loads $!"
    done
    sleep 1
    mark loaded
    sleep 4
    mark stalled
    signal_program STOP
    sleep 0.1
    signal_program CONT
    sleep 3
    mark recovered
    sleep 3
    mark ended
    if [ "$2" != unreserved ]; then
        cbsim watch sized.json --pid $holder --duration 2s >watch.log
        echo "@watch $?" >>log
    fi
    # shellcheck disable=SC2086
    kill $loads
    [ "$2" != unreserved ] || signal_program TERM
    kill $holder 2>/dev/null
    wait
}

for one in $CASES; do
    echo "@case ${one%:*} ${one#*:}"
    reserve "${one%:*}" "${one#*:}" 2>&1 | cat
    measure "${one%:*}" "${one#*:}"
    [ "${one#*:}" = unreserved ] || cat watch.log
    echo "@log"
    grep -E '^@|^Applied|^frame=|^cbsim|XRun|too late|Spike|^T:' log | cut -c1-200
done
echo "@finished"
