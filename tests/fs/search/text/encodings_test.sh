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

test_naming_an_encoding_loses_no_match_in_utf8_with_a_stray_byte() {
    local path
    mount_store
    printf 'Müller\ncaf\351\n' | tee plain >mnt/file
    for path in plain mnt/file; do
        expect_equal "$(scdc grep -n --encoding=latin1 Müller $path)" 1:Müller
        expect_equal "$(scdc grep -n --encoding=latin1 café $path)" 2:café
        expect_equal "$(scdc query --encoding=latin1 "Müller AND café" $path)" $path
    done
    printf 'un caf\351 na\357ve\n' >mnt/file
    expect_status 1 scdc grep --encoding=latin1 -w -e caf -e zü mnt/file
    expect_equal "$(scdc query --encoding=latin1 'naïve AND NOT caf' mnt/file)" mnt/file
    unmount_store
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

test_utf16_and_utf32_are_found_with_or_without_a_mark() {
    local encoding mark word top
    mount_store
    mkdir plain
    for encoding in utf-{16,32}{le,be}; do
        for mark in '' $'\357\273\277'; do
            for word in café Москва 北京; do
                printf '%s%s\n%s %s\n' "$mark" "$word" "$word" "$word" | iconv -f utf-8 -t "$encoding" |
                    tee plain/file >mnt/file
                for top in plain mnt; do
                    expect_status 0 scdc grep -nx "$word" $top/file
                    expect_equal "$stdout$stderr" "1:$word"
                    expect_equal "$(scdc query "$word" $top)" $top/file
                done
                expect_equal "$(search mnt "$word" c)" file:2
            done
        done
    done
    expect_equal "$(iconv -f utf-8 -t utf-16le <<<'a zebra' | scdc grep zebra -)" 'a zebra'
}

test_a_guess_never_hides_a_match_in_the_bytes() {
    mount_store
    echo 'an error' | iconv -t utf-16le >mnt/wide
    printf 'one\0two\0a b\0\n\0' >mnt/list
    printf 'one\rtwo\r' >mnt/mac
    expect_equal "$(scdc grep -lP 'e\x00r\x00r' mnt)" mnt/wide
    expect_equal "$(scdc grep -l '^one.two' mnt)" $'mnt/list\nmnt/mac'
    expect_equal "$(scdc query two mnt)" $'mnt/list\nmnt/mac'
    expect_status 0 scdc grep o mnt/list
    expect_equal "$stdout$stderr" 'scdc: mnt/list: binary file matches'
    expect_status 1 scdc grep -aU error mnt
}

test_anchors_see_lines_that_end_in_cr_alone() {
    local file
    mount_store
    printf 'one\rtwo\rthree' | tee plain >mnt/file
    iconv -t utf-16 plain >mnt/wide
    { make_text 900000 && printf '\ntwo\n'; } | tee text | tr '\n' '\r' >mnt/large
    for file in plain mnt/file mnt/wide; do
        expect_equal "$(scdc grep -nx two $file)" 2:two
        expect_equal "$(scdc grep -v '^t' $file)" one
    done
    scdc grep -n 'ish\.$' mnt/large | cmp - <(grep -n 'ish\.$' text)
    expect_status 1 scdc grep -Ux two mnt/file
}

test_query_the_attribute_and_plain_files_give_the_same_notice() {
    local notice
    mount_store
    { make_text 200000 && printf '\ncaf\351\n'; } | tee plain >mnt/old
    expect_status 1 scdc grep café mnt
    notice=$stderr
    expect_said --encoding
    expect_status 1 scdc query café mnt
    expect_equal "$stderr" "$notice"
    expect_status 1 scdc grep café plain mnt
    expect_equal "$stderr" "$notice"
    expect_equal "$(getfattr --only-values -n user.scdc.query:café mnt)" "$notice"
    expect_equal "$(search mnt café s)" ''
    expect_equal "$(scdc query --encoding=latin1 café mnt plain)" $'mnt/old\nplain'
    expect_equal "$(scdc grep --encoding=latin1 café - <plain)" café
    expect_equal "$(scdc grep --encoding=latin1 café - <<<café)" café
}

test_a_pattern_that_cannot_match_as_meant_gets_a_notice() {
    local pattern
    printf 'foo\nbar 1\n' >file
    expect_status 1 scdc grep -P 'foo\nbar' file
    expect_match "$stderr" '^scdc: matching is by lines'
    expect_status 0 scdc grep -P 'o\nb|1' file
    expect_said 'by lines'
    expect_status 1 scdc grep -E 'r \d' file
    expect_said 'need -P'
    for pattern in 'foo|bar' '[a-z]+' '\w{3}'; do
        expect_status 1 scdc grep "$pattern" file
        expect_said 'without -E'
    done
    for pattern in 'a || b' 'c++' 'x\|y' "f('x')"; do
        expect_status 1 scdc grep "$pattern" file
        expect_equal "$stderr" ''
    done
    expect_status 1 scdc grep "don't" - <<<$'don\342\200\231t'
    expect_said 'apostrophe; --words'
    scdc grep -q --words "don't" - <<<$'don\342\200\231t'
    expect_status 1 scdc grep $'caf\351' file
    expect_said 'pattern is not valid UTF-8'
    expect_status 1 scdc grep -P 'x[^\n]\\n' file
    expect_equal "$stderr" ''
}

# expect_hint FILE PATTERN HINT: in a mount and outside, and only while nothing is found.
expect_hint() {
    local path command
    mkdir mnt/dir
    cp "$1" mnt/dir
    for path in "$1" mnt/dir "mnt/dir/$1"; do
        for command in grep query; do
            expect_status 1 scdc $command "$2" "$path"
            expect_said "$3"
        done
        expect_status 0 scdc grep -c -e "$2" -e start "$path"
        expect_equal "$stderr" ''
    done
    rm -r mnt/dir
}

test_text_that_is_spelled_otherwise_gets_a_hint() {
    local size text order pattern
    mount_store
    printf 'start M\374ller\n' >old
    expect_hint old M.ller 'accented letters.*--encoding'
    expect_status 1 scdc query --fold muller old
    expect_said 'accented letters'
    scdc query -q --fold --encoding=latin1 muller old
    printf '{"start": "M\\u00fcller"}\n' | tee data.json >data.txt
    expect_hint data.json Müller "'.u00fc' or '&#252;'"
    for size in 10 400000; do
        { echo start && make_text $size && printf 'a zebra\r\n' | iconv -t utf-16le; } >log
        expect_hint log zebra 'UTF-16 only in part'
    done
    for text in 'a zebra\r' 'a zebra'; do
        for order in le be; do
            { utf16 $order <(echo start) && printf '%b\n' "$text"; } >log
            expect_hint log zebra 'UTF-16 only in part'
        done
    done
    for pattern in 'start .*ller' 'M[[:alpha:]]ller'; do
        expect_status 1 scdc grep "$pattern" old
        expect_said 'accented letters'
    done
    expect_status 1 scdc query 'M#ller' old
    expect_said 'accented letters'
    echo '"é"' >utf8.json
    expect_status 1 scdc grep Müller data.txt utf8.json
    expect_equal "$stderr" ''
    expect_status 1 scdc grep zebra old data.json
    expect_equal "$stderr" ''
}

run_tests "$@"
