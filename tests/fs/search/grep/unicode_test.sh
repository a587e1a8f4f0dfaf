#!/bin/bash
# The format, the C library and PCRE2 each have a version of Unicode. Searches agree with the
# system's grep on the characters in which those differ.
. tests/support/mount.sh

# Case pairs that Unicode 15.1 and 16 added, and letters of 15 and 16, among them two marks and
# an ideograph.
CHARACTERS=(0390 1fd3 03b0 1fe3 fb05 fb06 0264 a7cb 019b a7dc 1c89 1c8a 10d50 10d70
    0363 1dd3 11f04 1e030 31350)

make_lines() {
    local point character
    for point in "${CHARACTERS[@]}"; do
        printf -v character '%b' "\\U$point"
        printf '%s\n' "$character" "x${character}y" "whale$character" "${character}whale" "a $character whale"
    done
}

# expect_as_grep OPTIONS PATTERN: with -U, since some of the pairs are also normal forms of each other.
expect_as_grep() {
    local wanted got
    wanted=$(grep "$1" -e "$2" tree/file) || (($? == 1))
    got=$(scdc grep -U "$1" -e "$2" mnt/file) || (($? == 1))
    [[ $got == "$wanted" ]] || fail "grep $1 $2: $(diff <(echo "$wanted") <(echo "$got") | head)"
}

compare_searches() {
    local point character options
    for options in -cw -nw -cwi; do
        expect_as_grep $options whale
    done
    expect_as_grep -n '\<whale\>'
    expect_as_grep -n '\Wwhale'
    for point in "${CHARACTERS[@]}"; do
        printf -v character '%b' "\\U$point"
        for options in -nPi -cPi -ni -cw -cwi; do
            expect_as_grep $options "$character"
            expect_as_grep $options "x${character}y"
        done
        expect_as_grep -nP "(?i)x\\x{$point}+y"
        expect_as_grep -nPi "x[$character]y"
        expect_as_grep -nPi "\\Q${character}whale\\E"
    done
}

test_characters_that_are_new_to_the_vocabulary() {
    mkdir tree
    make_text 1500000 >tree/filler
    scdc import tree store
    make_lines >tree/file
    mount_store
    cp tree/file mnt
    compare_searches
}

test_characters_in_the_vocabulary_and_the_index() {
    mkdir tree
    for _ in {1..20}; do make_lines; done >tree/file
    scdc import --index tree store
    mount_store
    compare_searches
}

run_tests "$@"
