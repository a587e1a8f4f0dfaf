# shellcheck shell=bash disable=SC2154 # variables are shared with the other parts of run.sh
# Clocks and gauges. Times are in milliseconds.

# calculate EXPRESSION: in floating point.
calculate() {
    awk "BEGIN { printf \"%.6f\n\", $1 }"
}

# The median of the numbers on standard input.
median() {
    sort -g | awk '{ x[NR] = $1 } END { if (NR) printf "%.6f\n", (x[int((NR + 1) / 2)] + x[int(NR / 2) + 1]) / 2 }'
}

# elapsed COMMAND...: times anything, functions too, once. What it prints goes to standard error.
elapsed() {
    local start=${EPOCHREALTIME/./}
    "$@" >&2
    calculate "(${EPOCHREALTIME/./} - $start) / 1000"
}

# repeat COMMAND...: COMMAND prints one timing. Prints the median of RUNS.
repeat() {
    local i
    for ((i = 0; i < RUNS; i++)); do "$@"; done | median
}

# take_turns 'NAME...' FUNCTION ARGUMENT...: repeats FUNCTION NAME ARGUMENT... for all the names in
# turn, so that a slow spell of the machine falls on each. Leaves the medians in ${medians[NAME]}.
take_turns() {
    local i name names
    read -ra names <<<"$1"
    for ((i = 0; i < RUNS; i++)); do
        for name in "${names[@]}"; do
            "$2" "$name" "${@:3}" >>"$name.timings"
        done
    done
    declare -gA medians=()
    for name in "${names[@]}"; do
        # shellcheck disable=SC2034 # for the sections
        medians[$name]=$(median <"$name.timings")
        rm "$name.timings"
    done
}

# quoted WORD...: as one command for hyperfine, which does not know bash's $'...' for a tab.
quoted() {
    local words=("${@//\'/\'\\\'\'}")
    printf "'%s' " "${words[@]}"
}

# process_times COUNT DIR PROGRAM...: whole processes, started in DIR and read through a pipe.
process_times() {
    local words=("${@:3}")
    (cd "$2" && hyperfine -N --style none --output pipe --runs "$1" \
        --export-json "$work/times.json" -- "$(quoted "${words[@]}")" 2>"$work/times.err") ||
        give_up "${words[*]}: $(<"$work/times.err")"
    jq '.results[0].times[] * 1000' "$work/times.json"
}

# time_process DIR PROGRAM...: the median with warm caches. Quick programs run for half a second.
time_process() {
    local first count
    first=$(process_times 1 "$@")
    count=$((500 / (${first%.*} + 1)))
    process_times $((count > RUNS ? count : RUNS)) "$@" | median
}

# anonymous_kib PID
anonymous_kib() {
    local key value
    while read -r key value _; do
        if [[ $key == RssAnon: ]]; then
            echo "$value"
            return
        fi
    done <"/proc/$1/status"
    return 1
}

anonymous_mib() {
    calculate "$(anonymous_kib "$1") / 1024"
}

# watch_memory PID FILE: samples until the process ends, for peak_mib.
watch_memory() {
    while anonymous_kib "$1"; do sleep 0.05; done >>"$2" 2>/dev/null &
}

peak_mib() {
    calculate "$(sort -n "$1" | tail -n 1) / 1024"
}

disk_bytes() {
    du -sB1 "$1" | cut -f1
}

# file_bytes DIR [FIND_TEST...]
file_bytes() {
    find "$1" -type f "${@:2}" -printf '%s\n' | awk '{ sum += $1 } END { printf "%.0f\n", sum }'
}

# evict DIR: leaves the rest of the page cache, and the directory entries, alone.
evict() {
    sync -f "$1"
    workload evict "$1"
}
