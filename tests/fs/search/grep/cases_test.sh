#!/bin/bash
# Searches that other tools have got wrong, through every interface and in every state of a store.
. tests/support/mount.sh

# Calls its arguments with each case: a file's name, its contents for printf, the numbers of the
# lines wanted, the options and the pattern.
each_case() {
    "$@" cat 'concatenate\nthe cat sat\n' '1 2' G cat
    "$@" cat 'concatenate\nthe cat sat\n' 2 w cat
    "$@" cat 'concatenate\nthe cat sat\n' 2 G 'he cat s'
    "$@" len 'max_len\nmax-len\n' 2 w len
    "$@" len 'max_len\nmax-len\n' 1 G x_l
    "$@" disk 'Disk7\nDISK7\ndisk7\n' '1 2 3' i disk7
    "$@" cyrillic 'МОСКВА\nмосква\n' '1 2' i москва
    "$@" han '今天北京下雨\n' 1 G 北京
    "$@" minus 'x = -7;\nx = -75;\nx = y-7;\n' 1 w -7
    "$@" task 'done task_42. next\ntask_421\n' 1 F task_42.
    "$@" address '10.0.0.1\n110.0.0.12\n10 0 0 1\n' '1 2' E '([0-9]{1,3}\.){3}[0-9]{1,3}'
    "$@" spaces 'a b\na  b\na\tb\nab\n' 1 G 'a b'
    "$@" spaces 'a b\na  b\na\tb\nab\n' '1 2' G ' '
    "$@" latin1 'caf\xe9 open\nbar open\n' '1 2' G open
    "$@" invalid '\xd7a\n\nb\n' 2 P '^$'
    "$@" unended 'one\nEnd' 2 i end
    "$@" blank 'a\n\nb\n' 2 G '^$'
    "$@" blank 'a\n\nb\n' '1 2 3' G ''
}

write_case() {
    printf '%b' "$3" >"$1/$2"
}

# expect_lines WANTED COMMAND...
expect_lines() {
    local wanted=$1 line numbers=()
    shift
    "$@" >lines
    while LC_ALL=C IFS= read -r line; do
        numbers+=("${line%%:*}")
    done <lines
    [[ ${numbers[*]} == "$wanted" ]] || fail "$*: lines '${numbers[*]}', not '$wanted'"
}

check_on_mount() {
    expect_lines "$3" scdc grep "-n$4" -e "$5" "mnt/$1"
    expect_lines "$3" search "mnt/$1" "$5" "n,$4"
}

check_in_store() {
    expect_lines "$3" scdc grep --store store "-n$4" -e "$5" "$1"
}

test_cases_whose_words_are_in_the_first_vocabulary() {
    mount_store
    each_case write_case mnt
    each_case check_on_mount
    unmount_store
    each_case check_in_store
}

test_cases_whose_words_are_new_to_a_trained_vocabulary() {
    mkdir tree
    make_text 1500000 >tree/filler
    scdc import tree store
    mount_store
    each_case write_case mnt
    each_case check_on_mount
}

test_cases_after_training_with_an_index() {
    mkdir tree
    each_case write_case tree
    # Words that recur are admitted, and joined into phrases.
    for _ in {1..10}; do cat tree/*; done >copies
    mv copies tree
    scdc import --index tree store
    each_case check_in_store
}

test_a_damaged_block_gives_the_intact_matches_a_message_and_status_2() {
    local segment
    allow_log '[Dd]amaged'
    mkdir tree
    { echo 'needle first' && make_text 1000000 && printf '\nneedle last\n'; } >tree/file
    scdc import tree store
    segment=$(largest_segment store)
    ruin "$segment" $(($(stat -c %s "$segment") / 2))
    mount_store
    for pattern in needle 'ne*dle' '^.\{6\} [fl].*st$'; do
        expect_status 2 scdc grep -h "$pattern" mnt
        expect_match "$stdout" '^needle first.*needle last$'
        expect_match "$stderr" 'file.*damaged'
    done
}

run_tests "$@"
