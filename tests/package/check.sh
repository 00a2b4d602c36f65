#!/usr/bin/env bash
# Builds and runs an outside program against cbsim.
#   check.sh installed BUILD_FOLDER   from `cmake --install`; also checks the program and the .deb
#   check.sh subdirectory | fetched   from the sources, or from the last commit through git
set -euo pipefail
way=$1
root=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
options=(-DWAY="$way" -DFROM="$root")

if [[ $way == installed ]]; then
    cmake --install "$2" --prefix "$scratch/first" >/dev/null
    mv "$scratch/first" "$scratch/moved"
    options=(-DWAY="$way" -DCMAKE_PREFIX_PATH="$scratch/moved")
    "$scratch/moved/bin/cbsim" check "$scratch/moved/share/cbsim/workloads"
    "$scratch/moved/bin/cbsim" run "$root/workloads/grub.json" --config linux-hrtick
    version=$("$scratch/moved/bin/cbsim" --version)
    grep -F "$version" "$scratch/moved/share/man/man1/cbsim.1"
    grep -F "PACKAGE_VERSION \"${version#cbsim }\"" "$scratch"/moved/lib*/cmake/cbsim/cbsim-config-version.cmake
    # `./dev build` builds only the program, so that target must make all that is installed.
    if [[ -f $2/build.ninja ]]; then
        ninja -C "$2" -t commands cbsim_program >"$scratch/commands"
        for made in manual/cbsim.1 'manual/cbsim\( \|$\)' libcbsim_core.a libcbsim_sim.a libcbsim_cli.a; do
            grep -q "$made" "$scratch/commands"
        done
    fi
    if command -v dpkg-shlibdeps >/dev/null; then
        cpack --config "$2/CPackConfig.cmake" -B "$scratch/deb" >/dev/null
        dpkg-deb --contents "$scratch"/deb/cbsim_*.deb | grep './usr/bin/cbsim$'
        dpkg-deb --field "$scratch"/deb/cbsim_*.deb Depends | grep libfmt
    fi
elif [[ $way == fetched ]]; then
    git -C "$root" rev-parse HEAD >/dev/null || { echo "skipped: the sources are not in git"; exit 77; }
    options+=(-DCBSIM_LARGE_UNITS=ON -DCOMMIT="$(git -C "$root" rev-parse HEAD)")
fi

cmake -S "$root/tests/package/consumer" -B "$scratch/build" "${options[@]}" >/dev/null
# The two ways from source compile the same files, so one of them only has to configure.
if [[ $way != subdirectory ]]; then
    cmake --build "$scratch/build" --parallel "$(nproc)" >/dev/null
    diff <("$scratch/build/consumer" "$root/workloads/dhall.json") - <<<$'global: 9 misses\npartitioned: 0 misses'
    "$scratch/build/commands" run "$root/workloads/dhall.json" --set policy=edzl | grep edzl
    # No folder of profiles is near this program.
    "$scratch/build/commands" run "$root/workloads/dhall.json" --json --config linux-6.12 >"$scratch/by-name"
    "$(<"$scratch/build/program.txt")" run "$root/workloads/dhall.json" \
        --json --config "$root/configs/linux-6.12.ini" | diff "$scratch/by-name" -
fi
echo "$way: ok"
