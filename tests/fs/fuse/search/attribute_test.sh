#!/bin/bash
# Searching with getfattr.
. tests/support/mount.sh

# all_pages PATH PATTERN [OPTIONS]: prints the whole answer, and leaves the count in $pages.
all_pages() {
    local skip=0 next
    for ((pages = 1; ; pages++)); do
        search "$1" "$2" "${3:+$3,}skip=$skip" >page
        expect_that "$(stat -c %s page) <= 65536"
        next=$(tail -n 1 page | sed -n 's/^scdc: more: skip=//p')
        [[ -n $next ]] || break
        head -c $((next - skip)) page
        skip=$next
    done
    cat page
}

test_the_value_is_what_grep_prints() {
    mount_store
    mkdir -p mnt/books/old
    printf 'The Whale\nwhales\n' | tee mnt/books/a >mnt/books/old/b
    expect_equal "$(search mnt/books whale i,w,n)" $'a:1:The Whale\nold/b:1:The Whale'
    expect_equal "$(search mnt/books/a 'e W' F)" 'The Whale'
    expect_equal "$(search mnt whale count)" $'books/a:1\nbooks/old/b:1'
    expect_status 0 search mnt absent
    expect_equal "$stdout" ''
    expect_error 'Invalid argument' search mnt 'a(' E
    expect_error 'Invalid argument' search mnt whale bogus
    expect_error 'Invalid argument' search mnt whale f=mnt/books/a
    expect_error 'No such attribute' getfattr -n user.scdc.other mnt
    unmount_store
}

test_explain_gives_the_reason_for_a_refusal() {
    mount_store
    echo whale >mnt/file
    expect_equal "$(search mnt '(' E,explain,skip=3)" 'scdc: Unmatched ( or \('
    expect_equal "$(search mnt whale bogus,explain)" 'scdc: unknown option --bogus'
    expect_equal "$(search mnt whale explain)" file:whale
    expect_match "$(search mnt 'whale|shark' explain)" '^scdc: .* without -E$'
    expect_equal "$(search mnt 'whale|shark')" ''
    expect_equal "$(search mnt '[' explain,json | jq -r .type)" message
    expect_match "$(getfattr --only-values -n user.scdc.grep,explain mnt)" colon
    expect_match "$(getfattr --only-values -n 'user.scdc.query,explain:a AND' mnt)" '^scdc: a term is missing'
    expect_error 'Invalid argument' search mnt '(,explain' E
}

test_the_examples_of_the_help_attribute_work() {
    local line
    mount_store
    echo 'The White Whale' >mnt/file
    getfattr --only-values -n user.scdc.help mnt/file | grep '^  getfattr' >examples
    while read -r line; do
        expect_match "$(eval "${line/PATH/mnt}")" 'file:1:The White Whale$'
    done <examples
    expect_equal "$(getfattr -d -m - mnt)" ''
}

test_pages_add_up_to_the_whole_answer() {
    mount_store
    make_text 400000 >mnt/a
    make_text 150000 2 | tr '\n' ' ' >mnt/b
    all_pages mnt the n >answer
    expect_that "$pages > 3"
    (cd mnt && grep -n the a b) | cmp - answer
    search mnt the n | sed '$d' >first
    head -n "$(wc -l <first)" answer | cmp - first
    expect_equal "$(search mnt the skip=99999999)" ''
    unmount_store
}

test_an_answer_that_just_fits_is_not_cut() {
    mount_store
    { make_text 65535 && echo; } >mnt/file
    search mnt/file '' | cmp - mnt/file
    echo >>mnt/file
    expect_match "$(search mnt/file '' | tail -n 1)" '^scdc: more: skip=[0-9]+$'
    unmount_store
}

test_damage_shows_in_the_value() {
    mount_store
    make_text 600000 | tee text >mnt/file
    scdc optimize mnt >/dev/null
    unmount_store
    ruin "$(largest_segment store)" 60000 100
    allow_log '.*'
    mount_store
    expect_match "$(search mnt a c | sort)" $'^file:[0-9]+\nscdc: file: Stored data is damaged; '
    expect_equal "$(search mnt a c,json | jq -r .type | sort | xargs)" 'count message'

    local options
    for options in -n -vn -nC3 -vnC1; do
        expect_status 2 scdc grep "$options" 'a ' mnt/file
        expect_said 'damaged'
        echo "$stdout" >got
        grep "$options" 'a ' text >wanted
        expect_status 1 grep -vxFf wanted <(grep '^[0-9]' got)
        expect_status 1 grep -vxFf <(sed 's/^[0-9]*/?/' wanted) <(grep '^?' got)
        expect_equal "$(tail -n 1 got)" "$(tail -n 1 wanted | sed 's/^[0-9]*/?/')"
    done
    expect_status 2 scdc grep -vc 'a ' mnt/file
    expect_equal "$stdout" "$({ scdc grep -sv 'a ' mnt/file || true; } | wc -l)"
    unmount_store
}

run_tests "$@"
