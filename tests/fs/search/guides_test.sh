#!/bin/bash
# Runs the examples of the guides to search by words and to queries, and compares what they print.
. tests/support/mount.sh

# The lines of a guide's blocks of one language.
blocks_of() {
    awk -v fence="\`\`\`$2" '/^```/ { inside = $0 == fence; next } inside' "$repo/docs/$1"
}

# Prints a transcript again, with the output that each command has now. A command starts with "$ "
# and goes on in lines that start with "> ".
replay() {
    local line command=
    while IFS= read -r line; do
        [[ $line == [\$\>]' '* ]] || continue
        printf '%s\n' "$line"
        command+=${line:2}$'\n'
        if [[ $line != *\\ ]]; then
            bash -c "$command" 2>&1 </dev/null || true
            command=
        fi
    done
}

expect_guide_true() {
    blocks_of "$1" console >written
    expect_that "$(grep -c '^\$ scdc' written) >= 5"
    mount_store
    (cd mnt && replay) <written >replayed
    diff written replayed >&2 || fail "docs/$1 shows other output"
    unmount_store
}

test_the_guide_to_words_is_true() {
    expect_guide_true words.md
}

test_the_guide_to_queries_is_true() {
    expect_guide_true queries.md
}

test_the_guide_lists_the_stopwords() {
    expect_equal "$(blocks_of words.md text | xargs)" \
        "$(sed -n 's/^    "\([a-z ]*\)";\?$/\1/p' "$repo/codec/search/words/pattern.c" | xargs)"
}

run_tests "$@"
