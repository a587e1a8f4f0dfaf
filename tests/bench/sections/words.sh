# shellcheck shell=bash disable=SC2154 # variables are shared with the other parts of run.sh
# Search by words: errors within a word against ugrep and tre-agrep, and errors within a phrase.

# The file and number of each line that a program prints.
line_numbers() {
    LC_ALL=C grep -aoP '^(\./)?\K.*?:\d+(?=:)' | LC_ALL=C sort -u
}

# The three programs differ on what is near a word, but all must find the word that was meant.
finds_what_was_meant() {
    [[ -s meant && -z $(line_numbers <"$1" | LC_ALL=C comm -13 - meant) ]]
}

# tre_agrep_time SOURCE ERRORS WORD: tre-agrep cannot recurse, and is much quicker in the C locale.
# It is so slow that the run whose lines are checked is also the one that is timed.
tre_agrep_time() {
    list_files "$1" >list
    elapsed tre_agrep "$@"
}

tre_agrep() {
    (cd "$1" && LC_ALL=C xargs -0 sh -c 'tre-agrep "$@"; [ $? -le 1 ]' sh -Hnw -E "$2" -e "$3") <list >tre-agrep.found
}

misspelled_word() {
    local corpus=$1 source=$2 errors=$3 word label ours tre_time program
    # One letter after the first is replaced, since ugrep needs the first to be right.
    word=${middling:0:3}$(tr 'a-zA-Z' 'b-zaB-ZA' <<<"${middling:3:1}")${middling:4}
    label="-k $errors $word"
    answer "$source" grep -ranw "$middling" . | line_numbers >meant
    answer mnt scdc grep -an -k "$errors" "$word" . >scdc.found
    answer "$source" ugrep -ranw "-Z$errors" "$word" . >ugrep.found
    tre_time=$(repeat tre_agrep_time "$source" "$errors" "$word")
    verify "$corpus" "$label: finds every line with $middling" finds_what_was_meant scdc.found
    for program in ugrep tre-agrep; do
        finds_what_was_meant "$program.found" || echo "Note: $program misses lines with $middling."
    done
    echo "Lines found: scdc $(wc -l <scdc.found), ugrep $(wc -l <ugrep.found), tre-agrep $(wc -l <tre-agrep.found)"

    ours=$(time_process mnt scdc grep -n -k "$errors" "$word" .)
    compare "$corpus" "$label" ms "$ours" ugrep "$(time_process "$source" ugrep -rnw "-Z$errors" "$word" .)" \
        "$(aim "$corpus" '>=' books=8)"
    compare "$corpus" "$label" ms "$ours" tre-agrep "$tre_time" "$(aim "$corpus" '>=' books=30)"
}

# lines_with REGEX ARGUMENT...: how many lines that scdc grep prints match REGEX.
lines_with() {
    answer mnt scdc grep -h "${@:2}" . | grep -ac "$1" || :
}

section_words() {
    local corpus source store decoding phrase='to be or not to be'
    corpus=$(corpora books)
    source=$(corpus_path "$corpus")
    store=$(optimized_store "$corpus")
    choose_queries "$corpus"
    mount_store "$store" mnt
    misspelled_word "$corpus" "$source" 1
    misspelled_word "$corpus" "$source" 2

    scdc grep --words --word-errors=1 "$phrase" mnt >phrases || (($? == 1))
    if [[ -s phrases ]]; then
        decoding=$(calculate "$(file_bytes "$source") / $(codec_figure "$corpus" decode) / 1000")
        compare "$corpus" "--word-errors=1 '$phrase'" ms \
            "$(time_process mnt scdc grep --words --word-errors=1 "$phrase" .)" \
            'decoding, 1 core' "$decoding" "$(aim "$corpus" '>=' books=1)"
    else
        skip "$corpus" "nothing is like '$phrase'"
    fi
    if [[ $corpus == books ]]; then
        figure books "lines of Austen's first sentence, which is split" lines "$(lines_with . --words -i \
            'it is a truth universally acknowledged that a single man in possession of a good fortune')" '>= 2'
        figure books 'lines with Queequeg that -k 1 Queequog finds' lines \
            "$(lines_with Queequeg -k 1 Queequog)" '>= 1'
    fi
    unmount mnt
}
