#!/bin/bash
# Measures scdcfs beside its peers; `make bench` builds the programs and calls this.
#
#   ONLY=size,search  the sections to run; all but `many` and `scale` by default, or `all`
#   CORPORA=DIR       where the corpora are kept, and put when they are missing
#   BOOKS=DIR         a collection of books, which Debian does not have
#   TABLES=DIR        a collection of CSV files, likewise
#   LOGS=DIR          a collection of logs, likewise
#   DIR=DIR           any text, in place of every corpus
#   RUNS=5            the fewest timings behind a median
#   SEED=0            another number chooses other queries by the same rules
#   ON=books,kdoc     the corpora of `search`; books, tables and linux by default
#   STATES=first,cold the states of the store that `search` measures; all by default
#   EACH=4            how many queries of each kind `search` draws
#   SHRINK=1          divides the size of made-up workloads, to try the benchmark itself
#   WORK=DIR          where to make the scratch directory, and so which disk is measured
#   KEEP=1            keep the stores for the next run, which is then quicker
#
# A missed target is reported. Only a wrong answer or a section that fails is an error.
set -uo pipefail

SECTIONS=(size copies busy optimize codec search words index files logs history many scale)
: "${RUNS:=5}" "${SEED:=0}" "${SHRINK:=1}"
export GIGABYTE=$((1000000000 / SHRINK))

here=$(realpath "$(dirname "$0")")
build=$(realpath "${SCDC_BUILD:-build}")
export PATH=$build:$build/tests/bench:$PATH:/usr/sbin:/sbin LC_ALL=C.UTF-8
unset RIPGREP_CONFIG_PATH GREP_COLORS

# Of several ripgreps on the PATH, the peer is the newest.
prefer_newest_ripgrep() {
    local program newest
    newest=$(type -ap rg | while IFS= read -r program; do
        echo "$("$program" --version | awk 'NR == 1 { print $2 }') $program"
    done | sort -V | tail -n 1)
    mkdir -p "$work/peers"
    ln -sf "$(realpath -- "${newest#* }")" "$work/peers/rg"
    PATH=$work/peers:$PATH
}

for part in report measure corpora mounts queries mix "${SECTIONS[@]/#/sections/}"; do
    # shellcheck source=/dev/null
    . "$here/$part.sh"
done

choose_sections() {
    case ${ONLY:-} in
    '') chosen=("${SECTIONS[@]:0:${#SECTIONS[@]}-2}") ;;
    all) chosen=("${SECTIONS[@]}") ;;
    *) IFS=, read -ra chosen <<<"$ONLY" ;;
    esac
    for section in "${chosen[@]}"; do
        [[ " ${SECTIONS[*]} " == *" $section "* ]] ||
            give_up "there is no section '$section'; there are: ${SECTIONS[*]}"
    done
}

clean_up() {
    unmount_all
    rm -rf --one-file-system "$work/scratch"
    [[ -n ${KEEP:-} ]] || rm -rf --one-file-system "$work"
}

# A section that fails leaves a row that says so, and the others still run.
run_section() {
    local start=$SECONDS
    print_heading "$section"
    mkdir -p "$work/scratch"
    (
        set -eE
        shopt -s inherit_errexit
        trap 'echo "${BASH_SOURCE[0]##*/}:$LINENO: status $?: $BASH_COMMAND" >&2' ERR
        cd "$work/scratch"
        "section_$section"
    ) </dev/null
    local status=$?
    ((status == 0)) || verify - 'the section ran to its end' false
    unmount_all
    rm -rf --one-file-system "$work/scratch"
    echo "($((SECONDS - start)) s)"
}

choose_sections
export results=$build/bench/results${ONLY:+-$ONLY}.tsv
work=$(realpath -m -- "${WORK:-$build/bench}")/scdc-bench
locate_corpora
mkdir -p "$build/bench" "${work%/*}" || exit 2
unmount_all
[[ -n ${KEEP:-} ]] || rm -rf --one-file-system "$work"
mkdir -p "$work" || exit 2
trap clean_up EXIT
trap 'exit 130' INT TERM
prefer_newest_ripgrep

start_report
for section in "${chosen[@]}"; do
    run_section
done
finish_report
