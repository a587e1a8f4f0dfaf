# shellcheck shell=bash disable=SC2154 # variables are shared with the other parts of run.sh
# scdc grep and getfattr on optimized stores without an index, against ripgrep on the plain files.

# race LABEL BOOKS_TARGET LINUX_TARGET [-E] OPTION... PATTERN: leaves the times in $ours and $theirs.
race() {
    local label=$1 target syntax=()
    target=$(aim "$corpus" '>=' "books=$2" "linux=$3")
    shift 3
    [[ $1 != -E ]] || syntax=(-E)
    verify "$corpus" "$label: same lines" same_lines "$source" mnt "$@"
    ours=$(time_process mnt scdc grep "$@" .)
    theirs=$(time_process "$source" rg -uuu "${@:1+${#syntax[@]}}" .)
    compare "$corpus" "$label" ms "$ours" ripgrep "$theirs" "$target"
}

same_lines_by_getfattr() {
    cmp -s <(answer mnt getfattr --only-values -n "user.scdc.grep,a,U:$rare" .) \
        <(answer "$source" rg -uuu -a --encoding none "$rare" .)
}

race_for_rare_words() {
    race "rare word$1: $rare" 5 15 "$rare"
    rare_ours=$ours rare_theirs=$theirs
    race "part of a word$1: ${rare:1:-1}" 5 15 "${rare:1:-1}"
    race "ignoring case$1: -i $rare" 5 15 -i "$rare"
}

first_search_time() {
    mount_store "$1" mnt
    process_times 1 mnt scdc grep "$rare" .
    unmount mnt
}

race_for_expression() {
    local expression="[a-z]+[ _]${middling}[a-z]*"
    if rg -uuu -q "$expression" "$source"; then
        race "expression: $expression" 3 10 -E "$expression"
    else
        skip "$corpus" "nothing matches $expression"
    fi
}

search_corpus() {
    local corpus=$1 source store first ours theirs rare_ours rare_theirs
    source=$(corpus_path "$corpus")
    store=$(optimized_store "$corpus")
    choose_queries "$corpus"
    first=$(repeat first_search_time "$store")
    mount_store "$store" mnt
    race_for_rare_words ''
    compare "$corpus" 'the rare word, straight after mounting' ms "$first" ripgrep "$rare_theirs"
    compare "$corpus" 'the rare word, against the further aim' ms "$rare_ours" ripgrep "$rare_theirs" \
        "$(aim "$corpus" '>=' books=10 linux=40)"
    verify "$corpus" 'the rare word by getfattr: same lines' same_lines_by_getfattr
    compare "$corpus" 'the rare word by getfattr' ms \
        "$(time_process mnt getfattr --only-values -n "user.scdc.grep:$rare" .)" \
        ripgrep "$rare_theirs" "$(aim "$corpus" '>=' linux=5)"
    race "one line in 200: -n $common" 2 8 -n "$common"
    race_for_expression
    race 'frequent word: -cw the' 2 3 -cw the
    race '1,000 words: -F -f' 2 3 -F -f "$thousand"
    unmount mnt

    if grep -qw avx2 /proc/cpuinfo; then
        SCDC_KERNEL=avx2 mount_store "$store" mnt
        race_for_rare_words ', AVX2 alone'
        unmount mnt
    else
        skip "$corpus" 'this processor has no AVX2'
    fi
}

# ripgrep starts a process for each compressed file, so many small files would flatter scdcfs.
search_with_nothing_to_look_up() {
    local source store pattern='^.{40,41}$' label
    label="nothing to look up: -c $pattern"
    source=$(corpus_path "$1")
    store=$(optimized_store "$1")
    mkdir packed
    list_files "$source" | copy_listed "$source" packed
    find packed -type f -print0 >list
    xargs -0 -P "$(nproc)" -n 16 zstd -q -3 --rm <list
    mount_store "$store" mnt
    verify "$1" "$label: same lines" same_lines "$source" mnt -E -c "$pattern"
    compare "$1" "$label" ms "$(time_process mnt scdc grep -E -c "$pattern" .)" \
        'ripgrep -z' "$(time_process packed rg -uuu -z -c "$pattern" .)" '>= 1'
    unmount mnt
}

section_search() {
    local corpus
    for corpus in $(corpora books linux); do
        search_corpus "$corpus"
    done
    search_with_nothing_to_look_up "$(corpora books)"
}
