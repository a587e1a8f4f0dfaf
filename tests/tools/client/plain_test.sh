#!/bin/bash
# scdc grep and query on what is not in a mount: plain files and trees, standard input and devices.
. tests/support/mount.sh

make_plain() {
    mkdir -p plain/{dir/sub,other}
    make_text 900000 1 >plain/large
    make_text 3000 2 >plain/dir/a.c
    make_text 3000 3 >plain/dir/sub/b.h
    printf 'the\n\nlast' >plain/other/short
    : >plain/other/empty
}

# same ARGUMENT...: GNU grep prints the same and exits alike, with the file `input` on a pipe.
same() {
    local wanted=0 got=0
    touch input
    grep "$@" < <(cat input || :) >wanted 2>/dev/null || wanted=$?
    scdc grep "$@" < <(cat input || :) >got 2>/dev/null || got=$?
    cmp -s wanted got || fail "output differs for: $*"$'\n'"$(diff -a wanted got | head -n 6)"
    [[ $got == "$wanted" ]] || fail "exit status $got, not $wanted, for: $*"
}

test_plain_files_and_pipes_give_what_grep_gives() {
    local options
    make_plain
    cp plain/large input
    for options in -n -c -ob -nC2 -bB5 -nA3000 -nB9000 -vn -vc -vnC1 '-m700 -nA2' -l -L '-m0 -L' -q -nTb; do
        # shellcheck disable=SC2086 # each holds several options
        same $options 'ar ish' plain/large
        # shellcheck disable=SC2086
        same $options --label=pipe -e 'ar ish' -e last plain/other/* missing - /dev/null
    done
    same -H the -
    expect_equal "$(scdc grep --words -c 'ar ish' - <input)" "$(scdc grep --words -c 'ar ish' plain/large)"
}

test_a_plain_tree_is_searched_like_a_stored_one() {
    local options
    make_plain
    ln -s large plain/link
    mkfifo plain/dir/pipe
    for options in {1..300}; do echo "the $options" >"plain/other/$options"; done
    mount_store
    cp -a plain/. mnt
    for options in -nC1 -c '-l --include=*.c' '-l --exclude-dir=sub' --json '--words -n' '-lg !other'; do
        set -f
        # shellcheck disable=SC2086
        cmp <(cd plain && scdc grep $options the) <(cd mnt && scdc grep $options the) || fail "$options"
        set +f
    done
    for options in --rank=5 --json; do
        cmp <(cd plain && scdc query $options 'the NOT last') <(cd mnt && scdc query $options 'the NOT last')
    done
    expect_equal "$(scdc grep -c the plain/dir/sub//)" "plain/dir/sub/b.h:$(grep -c the plain/dir/sub/b.h)"
    expect_error 'plain: Is a directory' scdc grep -d read the plain
}

test_mounts_and_plain_files_mix_in_order() {
    mkdir top
    mount_store store top/b
    printf 'one\nzebra\n' | tee top/a top/b/file >top/c
    same -nHC1 zebra top/a top/b/file /dev/null top/c top/b/file
    expect_status 0 scdc grep --stats -l zebra top
    expect_equal "$stdout" $'top/a\ntop/b/file\ntop/c'
    expect_said 'scanned_bytes [1-9]'
    expect_equal "$(scdc query --rank=2 zebra top/a top/b top/c | cut -f2)" $'top/a:2:zebra\ntop/b/file:2:zebra'
    expect_equal "$(echo one zebra | scdc query 'one zebra' - top/c)" $'(standard input)\ntop/c'
}

test_a_line_from_a_pipe_is_printed_before_the_next_one_comes() {
    local line word pid
    coproc scdc grep -n zebra -
    pid=$COPROC_PID
    for word in 1:zebra 2:zebras; do
        echo "${word#*:}" >&"${COPROC[1]}"
        read -r -t 20 line <&"${COPROC[0]}"
        expect_equal "$line" $word
    done
    kill "$pid"
    expect_equal "$(scdc grep -m1 y - < <(yes || :))" y
}

test_a_binary_file_needs_no_newlines() {
    truncate -s 300M image
    echo ' zebra' >>image
    expect_status 0 scdc grep zebra image
    expect_equal "$stdout$stderr" 'scdc: image: binary file matches'
}

test_max_count_leaves_the_rest_of_standard_input() {
    printf 'a\nb1\nc\nb2\n' >file
    expect_equal "$({ scdc grep -m1 b - && cat; } <file)" $'b1\nc\nb2'
    expect_equal "$({ read -r && scdc grep -cm1 b - && cat; } <file)" $'1\nc\nb2'
}

test_unread_standard_input_is_mentioned() {
    mkdir dir
    echo horse >dir/file
    cd dir
    expect_status 1 scdc grep zebra < <(echo zebra)
    expect_match "$stderr" '^scdc: searched the current directory .* the path - '
    expect_status 0 scdc grep horse <file
    expect_said 'standard input'
    expect_status 0 scdc grep horse < <(:)
    expect_equal "$stderr" ''
    expect_status 1 scdc grep -f - < <(echo zebra)
    expect_equal "$stderr" ''
    expect_status 1 scdc grep zebra </dev/null
    expect_equal "$stderr" ''
}

test_the_output_file_is_not_searched() {
    local top
    mount_store
    mkdir plain
    for top in plain mnt; do
        echo x | tee $top/file >$top/out
        expect_status 2 sh -c "cd $top && scdc grep x . >>./out"
        expect_equal "$stderr" 'scdc: ./out: input file is also the output'
        expect_equal "$(<$top/out)" $'x\n./file:x'
        expect_status 2 sh -c "scdc grep x $top/out >>$top/out"
        expect_status 0 sh -c "scdc grep -l x $top/out >>$top/out"
    done
}

test_links_are_followed_with_R() {
    local top
    mount_store
    echo zebra >outside
    for top in plain mnt; do
        mkdir -p $top/{a/deep,b,c}
        echo zebra | tee $top/{a/deep/x,a/y,b/a.c,b/z,c/x} >/dev/null
        ln -s ../c $top/b/link
        ln -s .. $top/c/loop
        ln -s ../outside $top/out
        expect_status 0 scdc grep -Rl zebra $top
        expect_equal "$stdout" "$(grep -Rl zebra $top 2>/dev/null | sort)"
        expect_said 'c/loop: warning: recursive directory loop'
        expect_equal "$(cd $top && scdc grep -Rls --exclude='b*' --exclude='?.c' --exclude-dir=a zebra | xargs)" \
            'b/link/x b/z c/x out'
        ln -s nowhere $top/dangling
        expect_error 'dangling: No such file' scdc grep -R zebra $top
    done
    unmount_store
    expect_status 2 scdc grep --store store -Rl zebra
    expect_equal "$(xargs <<<"$stdout")" 'a/deep/x a/y b/a.c b/link/x b/z c/x'
    expect_said 'out: leads outside the store'
}

test_with_z_a_nul_ends_a_line() {
    local options pattern
    mount_store
    { printf 'foo\nbar\0foo bar\0\0x\n\0' && make_text 400000 | tr , '\0' && printf 'foo\n\nbar'; } | tee input >mnt/file
    for options in -zn -zc -zob -zvc -znC1 -zx -zw; do
        for pattern in 'foo.bar' '^bar' 'foo\s\+bar' 'foo\S*' 'o[[:space:]]b' 'o[^[:space:]]' $'o[\t-\r]b' 'x$'; do
            same $options "$pattern" mnt/file
        done
        for pattern in 'foo\nbar' '(?s)foo.+?r' 'foo.bar' '(?m)^bar$' 'o\s+b'; do
            same $options -P "$pattern" -
        done
    done
    expect_equal "$(scdc grep -zm1 --json foo mnt/file | jq .text)" '"foo\nbar"'
}

test_grep_color_sets_the_colour_of_matches() {
    echo a zebra >file
    GREP_COLOR='1;32' same --color=always zebra file
    GREP_COLOR=4 GREP_COLORS='ms=5:ln=1' same --color=always -nT zebra file
    GREP_COLOR=red same --color=always zebra file
}

run_tests "$@"
