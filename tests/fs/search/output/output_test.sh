#!/bin/bash
# scdc grep prints what GNU grep prints, however the work is shared between threads and searches.
. tests/support/mount.sh

# Makes `plain`, and mounts a copy. `large` is big enough to be searched in parts.
mount_copy() {
    mkdir -p plain/{dir/sub,dir/.git,other}
    make_text 1500000 1 >plain/large
    make_text 3000 2 >plain/dir/a.c
    make_text 3000 3 | sed 's/$/\r/' >plain/dir/b.h
    make_text 3000 4 >plain/dir/sub/c.c
    make_text 3000 5 >plain/dir/.git/é.c
    printf 'the\n\nlast' >plain/other/short
    : >plain/other/empty
    ln -s dir/a.c plain/link
    mount_store
    cp -a plain/. mnt
}

# same ARGUMENT...: files must be named, since grep -r takes them in no particular order.
same() {
    local wanted=0 got=0
    (cd plain && exec grep -aU "$@") >wanted 2>/dev/null || wanted=$?
    (cd mnt && exec scdc grep -aU "$@") >got 2>/dev/null || got=$?
    cmp -s wanted got || fail "output differs for: $*"$'\n'"$(diff wanted got | head -n 6)"
    [[ $got == "$wanted" ]] || fail "exit status $got, not $wanted, for: $*"
}

# same_files ARGUMENT...: grep -rl lists the same files.
same_files() {
    expect_equal "$(cd mnt && scdc grep -l "$@" | sort)" "$(cd plain && grep -rl "$@" | sort)"
}

test_a_large_file_is_printed_as_if_by_one_thread() {
    local options pattern
    mount_copy
    for pattern in 'ar ish' 'a' 'absent'; do
        for options in -n -c -ob -nC2 -nA0 -bB5 -nA300 -B1200 -vn -vc -vnC1 '-m700 -nA2' \
            '-cm700' '-vm9 -A3' -l -L -vl -vL -q; do
            # shellcheck disable=SC2086 # each holds several options
            same $options -e "$pattern" large
        done
    done
    unmount_store
}

test_paths_are_shown_as_given_and_in_order() {
    local options
    mount_copy
    for options in -n -c -h -HZ -lZ -L -nC1 -oC1 '-m1 -A1' -m0 '-m0 -L' -vc -q \
        '-A1 --group-separator=' '-A1 --no-group-separator'; do
        # shellcheck disable=SC2086
        same $options the other/short ./dir//a.c
        # shellcheck disable=SC2086
        same $options the other/short missing dir/b.h link other/empty dir/sub/../a.c dir/a.c
    done
    same -c -f /dev/null dir/a.c
    same -vc '' dir/a.c
    same -vn -f /dev/null other/short
    expect_equal "$(cd mnt && scdc grep -l the | tr '\n' ' ')" \
        'dir/.git/é.c dir/a.c dir/b.h dir/sub/c.c large other/short '
    expect_equal "$(scdc grep -c last mnt/other//)" $'mnt/other/empty:0\nmnt/other/short:1'
    unmount_store
    expect_equal "$(scdc grep --store store -c last other /dir/a.c link dir/sub/.. large | wc -l)" 9
    expect_equal "$(scdc grep --store store -nw last)" other/short:3:last
}

test_colours_are_greps() {
    local colors options
    mount_copy
    for colors in '' 'sl=1:cx=2:mc=4:ne' 'rv:sl=1:cx=2:mt=:se=' 'fn=1:ms=x:ln=7'; do
        for options in -nbC1 -onC1 -vC2 -voB3 -c -lZ '-vm1 -A4'; do
            # shellcheck disable=SC2086
            GREP_COLORS=$colors same --color=always $options -e 'in' dir/a.c dir/b.h
        done
    done
    same --color=auto the dir/a.c
    unmount_store
}

test_globs_choose_files_as_in_grep() {
    mount_copy
    same_files --include='*.c' the
    same_files --include='?.c' --exclude='a*' the dir
    same_files --exclude='*.c' --include='a*' the
    same_files --exclude-dir=.git/ --exclude-dir='o*' the
    same_files --exclude-dir=sub the dir/sub dir/.git
    same_files --exclude='sub/*' the dir/sub/c.c dir/a.c dir/b.h large
    same -d skip the dir large
    same -d s the dir large
    same -d rec the dir/sub
    same --fixed-regexp -c t.e large
    expect_error "recurse, skip or read" scdc grep -d re the mnt/dir
    same -d read -c the dir/a.c other/short
    expect_error 'mnt/dir: Is a directory' scdc grep -d read the mnt/dir
    unmount_store
}

test_patterns_may_outgrow_one_ioctl_and_hold_any_byte() {
    mount_store
    printf 'a\0b\n100%%\nword4999\nword\n' >mnt/file
    {
        seq -f 'word%g' 5000
        printf 'a\0b\n0%%'
    } >patterns
    expect_equal "$(scdc grep -anF -f patterns mnt/file | cut -d: -f1)" $'1\n2\n3'
    expect_equal "$(scdc grep -acF -f - mnt/file <patterns)" 3
    expect_error 'limit of 16 MiB' scdc grep -f /dev/zero mnt/file
    unmount_store
}

test_trouble_is_named_and_gives_status_2() {
    mount_store
    echo text | tee mnt/file >outside
    mkfifo mnt/pipe
    expect_status 2 scdc grep text outside mnt/file mnt/pipe mnt/missing - <&-
    expect_equal "$stdout" $'outside:text\nmnt/file:text'
    expect_said 'neither a file.*No such file.*standard input'
    expect_status 2 scdc grep -s text mnt/missing
    expect_equal "$stderr" ''
    expect_status 0 scdc grep -q text mnt/missing mnt/file
    expect_status 2 scdc grep -s -E 'a(' mnt/file mnt/file
    expect_equal "$(wc -l <<<"$stderr")" 1
    expect_said '^.?scdc: .+'
    expect_error 'unknown option -j' scdc grep -j text mnt/file
    expect_error 'write error' sh -c 'scdc grep text mnt/file >/dev/full'
    unmount_store
}

test_json_is_valid_and_exact_whatever_the_bytes() {
    mount_store
    printf 'say "caf\351"\t\\\001\nnext\n' >mnt/$'new\nline\377'
    printf 'say\0' >mnt/zero
    scdc grep --json -A1 say mnt >answer
    iconv -f utf-8 -t utf-8 answer >/dev/null
    expect_equal "$(jq -c '[.type, .line, .offset, .spans]' answer)" \
        $'["match",1,0,[[0,3]]]\n["context",2,14,[]]\n["binary",null,null,null]'
    head -n 1 answer | jq -r .text_base64 | base64 -d | cmp - <(printf 'say "caf\351"\t\\\001')
    expect_equal "$(head -n 1 answer | jq -r .path_base64 | base64 -d)" mnt/$'new\nline\377'
    expect_equal "$(scdc grep --json -c say mnt/zero)" '{"type":"count","path":"mnt/zero","count":1}'
    expect_equal "$(scdc grep --json -l say mnt/zero)" '{"type":"file","path":"mnt/zero"}'
    unmount_store
}

test_stats_show_which_way_was_taken() {
    mount_store
    make_text 1000000 >mnt/file
    echo a needle >>mnt/file
    scdc optimize mnt >/dev/null
    expect_status 0 scdc grep --stats needle mnt
    expect_said 'strategy compressed'
    expect_that "$(grep -oP 'decoded_bytes \K\d+' <<<"$stderr") < 70000"
    expect_status 1 scdc grep --stats '^.\{400\}$' mnt
    expect_said 'strategy automaton'
    expect_status 1 scdc grep --stats '^.\{2000\}$' mnt
    expect_said 'strategy decode'
    expect_that "$(grep -oP 'decoded_bytes \K\d+' <<<"$stderr") >= 1000000"
    unmount_store
}

run_tests "$@"
