#!/bin/bash
# Compressed files: the notice, and --search-zip.
. tests/support/mount.sh

PACKERS=(gzip zstd xz bzip2)

make_logs() {
    local packer
    printf 'start\nerror now\n' >"$1/app.log"
    for packer in "${PACKERS[@]}"; do
        printf 'start\nerror %s\n' "$packer" | "$packer" >"$1/app.$packer"
    done
    printf 'error last\n' >"$1/z.log"
}

test_one_notice_counts_the_files_of_all_searches() {
    local options
    mount_store
    mkdir plain
    make_logs mnt
    make_logs plain
    expect_status 1 scdc grep absent mnt plain mnt/app.gzip
    expect_match "$stderr" $'^scdc: 9 compressed files [^\n]*--search-zip[^\n]*$'
    expect_status 0 scdc query --rank now mnt
    expect_said '4 compressed files'
    expect_equal "$(search mnt/app.xz absent)" ''
    expect_match "$(search mnt/app.xz absent explain)" '^scdc: 1 compressed file was '
    for options in -s -q -I -aU --search-zip; do
        expect_status 1 scdc grep $options absent mnt plain
        expect_equal "$stderr" ''
    done
}

test_search_zip_answers_as_if_the_files_were_unpacked() {
    local packer options
    mount_store
    mkdir plain unpacked
    make_logs plain
    make_logs mnt
    cp plain/*.log unpacked
    for packer in "${PACKERS[@]}"; do "$packer" -dc <"plain/app.$packer" >"unpacked/app.$packer"; done
    for options in 'grep -nC1 error' 'grep -c xz' 'grep -L xz' 'grep -v start' 'grep error app.xz' \
        'query error' 'query --rank xz'; do
        # shellcheck disable=SC2086 # each holds several arguments
        {
            (cd unpacked && scdc $options) >wanted
            (cd plain && scdc $options --search-zip) | cmp - wanted
            (cd mnt && scdc $options --search-zip) | cmp - wanted
            sync mnt
            scdc $options --search-zip --store store | cmp - wanted
        }
    done
    scdc grep -q --search-zip bzip2 mnt
    expect_equal "$(scdc grep --search-zip error - <mnt/app.zstd)" 'error zstd'
    expect_error 'Invalid argument' search mnt error search-zip
}

test_every_member_is_read_and_a_cut_file_is_named() {
    local packer
    { make_text 700000 && echo; } >text
    printf '\377\376' | cat - <(echo wide | iconv -t utf-16le) | gzip >wide
    expect_equal "$(scdc grep --search-zip wide wide)" wide
    for packer in "${PACKERS[@]}"; do
        { "$packer" -1 <text && echo second | "$packer" && head -c 8 /dev/zero; } >file
        scdc grep --search-zip '' file | cmp - <(cat text && echo second)
        expect_equal "$(scdc query --search-zip 'second the' file)" file
        head -c 100000 file >short
        expect_status 2 scdc grep --search-zip -c the short
        expect_said 'short: the compressed data is cut short'
        expect_status 2 scdc query --search-zip 'NOT second NOT third' short
        expect_equal "$stdout" ''
        expect_equal "$(wc -l <<<"$stderr")" 1
        ruin file 50000
        expect_error 'file: the compressed data is (damaged|cut short)' scdc grep --search-zip -c the file
    done
}

test_a_huge_file_takes_no_more_memory_than_a_small_one() {
    local pid
    head -c 300000000 < <(yes 'a line of a log that goes on and on' || :) | zstd -1 >huge
    mkfifo after
    scdc grep --search-zip -c absent huge after >counts &
    pid=$!
    {
        expect_that "$(awk '/^VmHWM/ { print $2 }' /proc/$pid/status) < 100000"
        echo absent
    } >after
    wait $pid
    expect_equal "$(<counts)" $'huge:0\nafter:1'
}

test_archives_get_a_hint_only_if_nothing_is_found() {
    mkdir dir
    printf 'PK\3\4\0\0' >dir/book.docx
    echo zebra | tee dir/text >other
    expect_status 1 scdc grep horse dir
    expect_said 'archives or documents'
    expect_status 0 scdc grep zebra dir/book.docx - <other
    expect_equal "$stderr" ''
}

run_tests "$@"
