#!/usr/bin/env bash
# portable.sh BUILD_FOLDER: checks that the portable sources include nothing of Linux's, and compile
# for 32 bits. The folder is configured for Ninja and Clang, with CBSIM_PORTABLE_ONLY.
set -euo pipefail
build=$(realpath "$1")
cd "$(dirname "$0")/../.."
status=0

# Standard headers have no extension. Of them, <csignal> also declares POSIX's calls.
allowed='<([a-z_]+|(boost|Eigen|fmt|nlohmann)/.*|pugixml\.hpp|(iconv|simdjson|zlib|zstd)\.h)>|"(cbsim/.*|.*\.inc)"'
includes=$(grep -rnE --include='*.[ch]pp' --include='*.cpp.in' '^\s*#\s*include' core sim |
    grep -vE '^sim/(linux|cli|formats/kernel)/')
ties=$(
    grep -vE "include ($allowed)" <<<"$includes" || true
    grep -E '"cbsim/sim/(linux|cli|formats/kernel)/|<csignal>' <<<"$includes" || true
)
if [[ $ties ]]; then
    printf 'The portable library may not include these:\n%s\n' "$ties"
    status=1
fi

# Products of times are 128 bits wide. Clang has that type on wasm32, and on x86 with this flag.
ninja -C "$build" -t commands cbsim_portable | grep -F ' -c ' |
    sed 's/$/ -m32 -fforce-enable-int128 -fsyntax-only -Qunused-arguments -ferror-limit=0/' |
    (cd "$build" && xargs -r -d '\n' -n 1 -P "$(nproc)" sh -c) || status=1
((status != 0)) || echo "portable: ok"
exit $status
