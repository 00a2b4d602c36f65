#!/usr/bin/env bash
# run.sh BUILD SECONDS [READER...]: fuzzes each reader from a sample of its format. Findings are
# left in BUILD/fuzz.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
build=$1 seconds=$2
shift 2

declare -A samples=(
    [native]='workloads/*.json tests/golden/*.json'
    [rt-app]='tests/formats/*.rt-app.json tests/cases/files/*.json'
    [simso]='tests/formats/*.xml tests/cases/files/*.xml'
    [table]='tests/formats/tasks.csv tests/cases/files/*.csv'
    [profile]='configs/*.ini'
    [times]='tests/golden/times.csv'
    [histogram]='tests/formats/histograms/*'
    [misplaced]='tests/cases/files/*.txt tests/formats/kernel/* configs/*.ini'
    [trace]='tests/golden/phases.trace.jsonl workloads/priority-inversion.trace.jsonl'
    [ftrace]='tests/formats/*.ftrace.txt tests/formats/kernel/* tests/cases/files/*.txt'
    [study]='workloads/sweeps/*.json'
    [results]='tests/released/whole.csv'
)

(($#)) || set -- "${!samples[@]}"
cd "$root"
for reader; do
    corpus=$build/fuzz/$reader
    mkdir -p "$corpus"
    # shellcheck disable=SC2086 # The samples are patterns.
    cp ${samples[$reader]} "$corpus"
    echo "$reader:"
    CBSIM_READER=$reader "$build/tests/fuzz_readers" "$corpus" -max_total_time="$seconds" \
        -max_len=4096 -timeout=60 -artifact_prefix="$corpus-" -verbosity=0 -print_final_stats=1
done
