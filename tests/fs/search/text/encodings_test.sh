#!/bin/bash
# Binary files, UTF-16 and older encodings.
. tests/support/mount.sh

utf16() {
    printf '\357\273\277' | cat - "$2" | iconv -f utf-8 -t "utf-16$1"
}

test_a_nul_in_the_first_32_kib_makes_a_file_binary() {
    mount_store
    { make_text 32767 && printf '\0\nneedle\n' && make_text 900000 && echo needle; } >mnt/binary
    { make_text 32768 && printf '\0\nneedle\n'; } >mnt/text
    printf 'caf\351\nneedle\n' >mnt/latin
    truncate -s 5 mnt/sparse
    printf '\nneedle\n' >>mnt/sparse
    expect_status 0 scdc grep needle mnt
    expect_equal "$stdout" $'mnt/latin:needle\nmnt/text:needle'
    expect_equal "$stderr" $'scdc: mnt/binary: binary file matches\nscdc: mnt/sparse: binary file matches'
    expect_equal "$(scdc grep -hc needle mnt | xargs)" '2 1 1 1'
    expect_equal "$(scdc grep -Ihc needle mnt | xargs)" '0 1 0 1'
    expect_equal "$(scdc grep -a needle mnt/sparse)" needle
    expect_equal "$(search mnt needle include=sparse)" 'scdc: sparse: binary file matches'
    unmount_store
}

test_utf16_with_a_mark_is_searched_as_text() {
    local order
    mount_store
    printf 'Москва 𝄞\r\nend' >text
    for order in le be; do
        utf16 $order text >mnt/file
        expect_equal "$(scdc grep -nix 'москва .' mnt/file)" $'1:Москва 𝄞\r'
        expect_equal "$(scdc grep -b end mnt/file)" 19:end
        expect_equal "$(scdc grep --words -c 'Москва end' mnt/file)" 2
        expect_status 1 scdc grep -U end mnt/file
    done
    printf '\377\376a\0\0\330b\0c' >mnt/file
    expect_equal "$(scdc grep a mnt/file)" 'a�b�'
    iconv -t utf-16be text >mnt/file
    expect_equal "$(scdc grep --encoding=UTF-16BE end mnt/file)" end
    unmount_store
}

test_a_large_converted_file_gives_the_answers_of_its_text() {
    local options
    mount_store
    {
        make_text 1200000
        make_text 1300000 2 | tr '\n' ' '
        make_text 300000 3
    } | sed 's/qu/𝄞é/g' >text
    utf16 le text >mnt/file
    for options in -nb -c -nC2 -vnC1 -vc '-nm900 -A9000' -nB9000 -ob; do
        # shellcheck disable=SC2086 # each holds several options
        cmp <(scdc grep $options '𝄞é in' mnt/file) <(grep $options '𝄞é in' text) ||
            fail "output differs for $options"
    done
    unmount_store
}

test_a_pattern_file_is_read_as_an_editor_saved_it() {
    mount_store
    printf 'one café\ntwo words\nthree\n' >mnt/file
    printf 'café\r\ntwo\r\n' >crlf
    printf '\357\273\277' | cat - crlf >marked
    utf16 be crlf >wide
    expect_equal "$(scdc grep -cf marked mnt/file)" 2
    expect_equal "$(scdc grep -cf wide mnt/file)" 2
    expect_status 1 scdc grep -f crlf -U mnt/file
    unmount_store
}

test_one_notice_points_to_the_encoding_option() {
    mount_store
    printf 'caf\351 \200\n' | tee mnt/old >mnt/older
    echo 'café €' >mnt/new
    expect_status 0 scdc grep café mnt mnt/old
    expect_equal "$stdout" 'mnt/new:café €'
    expect_equal "$(grep -c -e --encoding <<<"$stderr")" 1
    expect_status 0 scdc grep -h --encoding=windows-1252 'é €' mnt
    expect_equal "$stdout$stderr" $'café €\ncafé €\ncafé €'
    expect_equal "$(search mnt/old É i,c,encoding=latin1)" 1
    expect_status 0 scdc grep -c caf mnt/old
    expect_equal "$stderr" ''
    unmount_store
    expect_equal "$(scdc grep --store store --encoding=cp1252 € old)" 'café €'
}

test_a_character_split_between_writes_is_no_cause_for_a_notice() {
    mount_store
    printf 'caf\303' >mnt/file
    printf '\251\n' >>mnt/file
    printf '\0\351' >mnt/binary
    expect_status 0 scdc grep -h café mnt
    expect_equal "$stdout$stderr" café
    unmount_store
}

run_tests "$@"
