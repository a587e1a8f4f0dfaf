# shellcheck shell=bash disable=SC2154 # variables are shared with the other parts of run.sh
# Rows of results, printed and appended to $results.
#
# A ratio always says how many times better scdcfs did, so 0.5 is twice the peer's time. A target is
# an operator and a number, such as '>= 5', and applies to the ratio if there is a peer and otherwise
# to the value.

give_up() {
    echo "bench: $*" >&2
    exit 2
}

# row CORPUS MEASURE UNIT VALUE PEER PEER_VALUE TARGET [VERDICT]
row() {
    local IFS=$'\t'
    section=$section awk -F '\t' -v OFS='\t' '
        function short(text,  x) {
            x = text + 0
            return sprintf(x >= 100 || x == int(x) ? "%.0f" : x >= 10 ? "%.1f" : "%.2f", x)
        }
        function meets(x, target,  part) {
            split(target, part, " ")
            return part[1] ~ /=/ && x == part[2] + 0 || (part[1] ~ />/ ? x > part[2] + 0 : x < part[2] + 0)
        }
        {
            verdict = $8
            if (verdict == "" && ($4 !~ /^[0-9]/ || $5 != "" && ($6 + 0 <= 0 || $4 + 0 <= 0)))
                verdict = "FAILED"
            else if ($5 != "")
                ratio = $3 ~ /\/s$/ ? $4 / $6 : $6 / $4
            if (verdict == "" && $7 != "")
                verdict = meets($5 != "" ? ratio : $4 + 0, $7) ? "met" : "MISSED"
            print ENVIRON["section"], $1, $2, $3, $4, $5, $6, ratio, $7, verdict >>ENVIRON["results"]
            line = sprintf("%-6s %-54s %14s %26s %8s %8s %s", $1, $2, $4 == "" ? "" : short($4) " " $3,
                $5 == "" ? "" : $5 " " short($6), ratio == "" ? "" : short(ratio) "x", $7, verdict)
            sub(/ +$/, "", line)
            print line
        }' <<<"$*"
}

# figure CORPUS MEASURE UNIT VALUE [TARGET]
figure() {
    row "$1" "$2" "$3" "$4" '' '' "${5:-}"
}

# compare CORPUS MEASURE UNIT VALUE PEER PEER_VALUE [TARGET]; a unit that ends in /s is a rate.
compare() {
    row "${@:1:6}" "${7:-}"
}

# verify CORPUS CLAIM COMMAND...
verify() {
    local verdict=ok
    "${@:3}" || verdict=FAILED
    row "$1" "$2" '' '' '' '' '' "$verdict"
}

# skip CORPUS MEASURE
skip() {
    row "$1" "$2" '' '' '' '' '' skipped
}

# aim CORPUS OPERATOR NAME=NUMBER...: the target for this corpus, if it has one.
aim() {
    local pair
    for pair in "${@:3}"; do
        [[ ${pair%=*} != "$1" ]] || echo "$2 ${pair#*=}"
    done
}

print_heading() {
    printf '\n%-61s %14s %26s %8s %8s\n' "== $1" scdcfs peer ratio target
}

first_line() {
    "$@" 2>&1 | sed -n 1p
}

describe_machine() {
    echo "$(scdc --version | sed -n 1p), commit $(git -C "$here" describe --always --dirty 2>/dev/null)"
    echo "$(sed -n 's/^model name\s*: //p' /proc/cpuinfo | sed -n 1p), $(nproc) cores," \
        "$(awk '/^MemTotal/ { printf "%.0f", $2 / 2^20 }' /proc/meminfo) GiB," \
        "$(grep -owE 'avx2|avx512vbmi' /proc/cpuinfo | sort -u | xargs)"
    echo "$(uname -sr), stores on $(findmnt -no FSTYPE -T "$work"), load $(cut -d' ' -f1 /proc/loadavg)"
    local peer
    for peer in rg grep ugrep tre-agrep zstd bindfs mkfs.btrfs fio hyperfine; do
        first_line "$peer" --version
    done
    first_line squashfuse_ll --help
    dpkg-query -Wf '${Package} ${Version}\n' codesearch 2>/dev/null
    echo "RUNS=$RUNS SEED=$SEED SHRINK=$SHRINK"
}

start_report() {
    describe_machine | sed 's/^/# /' | tee "$results"
    printf 'section\tcorpus\tmeasure\tunit\tscdcfs\tpeer\tpeer_value\tratio\ttarget\tverdict\n' >>"$results"
}

finish_report() {
    echo
    echo "A ratio says how many times better scdcfs did."
    echo "Results: $results"
    if grep -qE '^(size|search)\b' "$results"; then
        "$here/chart.sh" "$results" >"${results%.tsv}.svg" && echo "Chart: ${results%.tsv}.svg"
    fi
    awk -F '\t' '{ count[$10]++ } END {
        printf "%d targets met, %d missed; %d checks passed, %d failed; %d rows skipped\n",
            count["met"], count["MISSED"], count["ok"], count["FAILED"], count["skipped"]
        exit count["FAILED"] > 0
    }' "$results"
}
