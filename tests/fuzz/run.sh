#!/bin/bash
# Runs each libFuzzer target for FUZZ_SECONDS; `make fuzz` builds them and calls this.
#
# ONLY=REGEX chooses targets. What a target learns stays in build/fuzz/corpus/NAME for the next run,
# and an input that fails is kept in build/fuzz/found. tests/fuzz/NAME.dict is used if it exists.
set -uo pipefail

OUT=build/fuzz
seconds=${FUZZ_SECONDS:-600}

fuzz() {
    local name=$1 log=$OUT/logs/$1.log options=()
    [[ ! -f tests/fuzz/$name.dict ]] || options=("-dict=tests/fuzz/$name.dict")
    mkdir -p "$OUT/corpus/$name" "$OUT/found" "$OUT/logs"
    # clang 14's sanitizers cannot cope with the address randomisation of recent kernels.
    if timeout --kill-after=10 $((seconds + 300)) setarch "$(uname -m)" -R \
        "$OUT/tests/fuzz/${name}_fuzz" -max_total_time="$seconds" -timeout=60 \
        -artifact_prefix="$OUT/found/$name-" "${options[@]}" "$OUT/corpus/$name" >"$log" 2>&1; then
        printf 'ok    fuzz  %s: %s\n' "$name" "$(grep '^Done' "$log")"
    else
        printf 'FAIL  fuzz  %s; the end of %s:\n%s\n' "$name" "$log" "$(tail -n 60 "$log")"
        return 1
    fi
}

names=()
for source in tests/fuzz/*_fuzz.c; do
    [[ -f $source && $source =~ ${ONLY:-.} ]] && names+=("$(basename "$source" _fuzz.c)")
done
if ((${#names[@]} == 0)); then
    echo "No fuzz target matches '${ONLY:-}'." >&2
    exit 1
fi

echo "Fuzzing ${#names[@]} targets for $seconds seconds each"
export OUT seconds LSAN_OPTIONS=suppressions=tests/fuzz/leaks.txt:print_suppressions=0
export -f fuzz
# shellcheck disable=SC2016 # $1 is for the inner shell
printf '%s\n' "${names[@]}" | xargs -P "$(nproc)" -n 1 bash -c 'fuzz "$1"' fuzz || exit 1
