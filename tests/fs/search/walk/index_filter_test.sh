#!/bin/bash
# Searches use a store's index unasked, and its state changes no answer.
. tests/support/mount.sh

make_indexed_store() {
    local i
    mkdir plain
    for i in {1..40}; do { make_text 100000 "$i" && echo; } >"plain/$i"; done
    printf '\nthe Quokka_7f3a9c sleeps\n' >>plain/17
    scdc import --index plain store >/dev/null
    expect_that "$(stat_field store index_bytes) > 0"
}

# Prints the answers to searches of every kind.
answers() {
    local search
    for search in 'Quokka_7f3a9c' '-i okka_7F3' '-c kka' '-L Quokka' '-vc Quokka' '-nC1 -w sleeps' \
        '-E Quo[a-z]+_[0-9]|absent' '-k1 Quokka_7f3b9c'; do
        # shellcheck disable=SC2086 # each holds several arguments
        (set -f && scdc grep --store store $search)
    done
    scdc query --store store 'sleeps AND the'
}

touched_percent() {
    scdc grep --stats "$@" 2>&1 | grep -oP 'touched_percent \K\d+'
}

test_a_rare_word_touches_little_of_the_store() {
    make_indexed_store
    expect_that "$(touched_percent --store store okka_7f3) < 10"
    expect_that "$(touched_percent --store store --words 'Quokka_7f3a9c sleeps') < 10"
    rm store/*.index
    expect_that "$(touched_percent --store store okka_7f3) > 50"
}

test_a_damaged_or_missing_index_changes_no_answer() {
    local index offset
    make_indexed_store
    answers >wanted
    index=$(find store -name '*.index' | head -n 1)
    for offset in $(seq $(($(stat -c %s "$index") - 100)) -9000 0) 0; do
        ruin "$index" "$offset"
        answers 2>/dev/null | cmp - wanted
    done
    rm store/*.index
    answers | cmp - wanted
}

test_newer_text_is_found_and_a_vanishing_index_is_survived() {
    make_indexed_store
    allow_log 'index'
    mount_store
    printf 'Quokka_7f3a9c' | dd of=mnt/3 bs=1 seek=5000 conv=notrunc status=none
    echo Quokka_7f3a9c >mnt/new
    expect_equal "$(search mnt Quokka_7f3a9c l | xargs)" '17 3 new'
    truncate -s 0 store/*.index
    expect_equal "$(search mnt Quokka_7f3a9c l | xargs)" '17 3 new'
    unmount_store
}

# Names that are too long for a vocabulary, and so are spelled.
make_names() {
    local i
    mkdir plain
    for i in {1..12}; do
        awk -v seed="$i" 'BEGIN {
            srand(seed)
            for (i = 0; i < 12; i++) for (n = 4 + int(rand() * 4); n--;) part[i] = part[i] sprintf("%c", 97 + rand() * 26)
            for (i = 0; i < 1500; i++) {
                name = ""
                for (n = 0; n < 30; n++) name = name part[int(rand() * 12)] "_"
                print "set " (i % 50 ? name : toupper(name)) i " again"
            }
        }' >"plain/$i"
    done
    printf 'the Quokka_7f3a9c%0130d sleeps\n' 0 >>plain/7
}

write_names() {
    make_names
    mount_store
    cp plain/* mnt
    unmount_store
}

expect_answers_of_grep() {
    local search word
    word=$(sed -n '2s/^set \([a-z]*\).*/\1/p' plain/5)
    for search in "-n $word" "-ci $word" "-c ${word^^}" "-c ${word:1:3}" "-c ${word}_$word" \
        "-cE $word|okka" '-n Quokka_7' '-l 1499' '-cw again'; do
        # shellcheck disable=SC2086 # each holds several arguments
        (set -f && cmp <(scdc grep --store store $search | sort) <(cd plain && grep -r $search | sort))
    done
}

test_a_store_that_was_only_written_has_an_index_of_its_spelled_tokens() {
    local kernel
    write_names
    expect_that "$(stat_field store index_bytes) > 0"
    expect_that "$(stat_field store index_bytes) < $(stat_field store plain_bytes) / 100"
    expect_that "$(touched_percent --store store Quokka) < 50"
    for kernel in portable avx2 avx512; do SCDC_KERNEL=$kernel expect_answers_of_grep; done
}

test_an_index_of_spelled_tokens_may_be_damaged_lost_or_replaced() {
    local index
    write_names
    index=$(find store -name '*.index' | head -n 1)
    ruin "$index" $(($(stat -c %s "$index") / 2))
    expect_answers_of_grep
    rm store/*.index
    mount_store
    expect_equal "$(search mnt Quokka l)" 7
    unmount_store
    expect_equal "$(stat_field store index_bytes)" 0
    mount_store
    touch mnt/1
    scdc optimize mnt
    expect_that "$(stat_field mnt index_bytes) > 0"
    expect_that "$(touched_percent Quokka mnt) < 15"
    scdc optimize --index mnt
    unmount_store
    scdc check store
    expect_answers_of_grep
}

run_tests "$@"
