#!/bin/bash
# scdc codes, as a user runs it.

# shellcheck source=tests/support/check.sh
. tests/support/check.sh

test_files_are_taken_as_one_text() {
    printf 'to be or not to b' >first
    printf 'e\n' | scdc codes --json first - >report
    expect_equal "$(jq -c '.plain | [.text_bytes, .symbols, .distinct_symbols]' report)" '[19,7,5]'
    expect_equal "$(jq -c '[.phc, .thc, .etdc, .scdc | .text_bytes]' report)" '[7,7,7,7]'
    expect_equal "$(jq '[.[] | select(has("text_bytes") and has("vocabulary_bytes"))] | length' report)" 13
}

test_each_search_counts_what_grep_counts() {
    make_text 100000 >text
    scdc codes --json --search the text >report
    expect_equal "$(jq -c '[.[].search[]?.matches] | [length, unique[]]' report)" \
        "[5,$(grep -ow the text | wc -l)]"
    expect_status 0 scdc codes --search the text
    expect_said 'Word entropy.*Plain Huffman.*zstd.*block filter'
}

test_bad_input_is_refused_with_its_cause() {
    touch empty
    truncate -s 1G huge
    expect_error 'absent: No such file' scdc codes absent
    expect_error 'Is a directory' scdc codes .
    expect_error 'empty' scdc codes empty
    expect_error 'huge: .*limit of 512 MiB' scdc codes huge
    expect_error 'one word' scdc codes --search 'two words' empty
    expect_error 'needs a word' scdc codes empty --search
    expect_error 'unknown option --fast' scdc codes --fast empty
    expect_error 'at least one file' scdc codes
}

run_tests "$@"
