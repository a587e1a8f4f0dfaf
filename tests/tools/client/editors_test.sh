#!/bin/bash
# The flags that editors send to ripgrep.
. tests/support/mount.sh

test_columns_count_bytes_from_1() {
    mount_store
    printf '\357\273\277ab é ab\nnone\n ab\n' >mnt/file
    expect_equal "$(scdc grep --column -A1 ' ab' mnt/file | cut -c-4)" $'1:6:\n2-no\n3:1:'
    expect_equal "$(scdc grep --vimgrep --no-heading --hidden --no-config ab mnt/file | cut -d: -f-3 | xargs)" \
        'mnt/file:1:1 mnt/file:1:7 mnt/file:3:2'
    expect_equal "$(scdc grep --vimgrep -v ab mnt/file)" mnt/file:2:1:none
    expect_equal "$(search mnt/file ab column,o | xargs)" '1:1:ab 1:7:ab 3:2:ab'
}

test_smart_case_heeds_upper_case_letters_but_not_escapes() {
    printf 'élan x\nÉlan x\n' >file
    expect_equal "$(scdc grep -cS élan file)" 2
    expect_equal "$(scdc grep -c --smart-case Élan file)" 1
    expect_equal "$(scdc grep -cSP 'élan\W\p{Ll}' file)" 2
    expect_equal "$(scdc grep -cS -i Élan file)" 2
    expect_equal "$(scdc grep -cS --case-sensitive élan file)" 1
    expect_equal "$(scdc grep -cS --no-ignore -uu élan file)" 2
    expect_equal "$(scdc grep -ci --no-ignore élan file)" 1
}

test_long_lines_are_left_out_with_max_columns() {
    printf 'ab ab cdefg\nxxxxx\nab34\n' >file
    expect_equal "$(scdc grep -M5 -A1 ab file)" \
        $'[Omitted long matching line]\n[Omitted long context line]\nab34'
    expect_equal "$(scdc grep --max-columns 5 --path-separator / --column ab file)" \
        $'1:1:[Omitted long line with 2 matches]\n3:1:ab34'
    expect_equal "$(scdc grep -M0 --max=1 ab file)" 'ab ab cdefg'
}

# expect_files WANTED GLOB...
expect_files() {
    local top wanted=$1
    shift
    for top in plain mnt; do
        expect_equal "$(cd $top && scdc grep --files "${@/#/--glob=}" | xargs)" "$wanted"
    done
}

test_globs_follow_ripgreps_rules() {
    mount_store
    mkdir -p plain/{.git,src/lib,doc}
    touch plain/{.git/x.c,a.c,doc/src,src/b.h,src/lib/c.c}
    cp -a plain/. mnt
    expect_files '.git/x.c a.c doc/src src/b.h src/lib/c.c'
    expect_files 'a.c src/lib/c.c' '*.c' '!.git'
    expect_files 'a.c src/b.h src/lib/c.c' '*.{c,h}' '!.git/*'
    expect_files 'src/b.h' 'src/*'
    expect_files 'src/b.h src/lib/c.c' 'src/**'
    expect_files 'src/lib/c.c' '**/lib/**/*.c'
    expect_files 'a.c' '/*.c'
    expect_files '.git/x.c a.c doc/src' '!src/'
    expect_files 'a.c' '!*.c' 'a.*'
    expect_equal "$(scdc grep --files -g '*.h' mnt/a.c)" mnt/a.c
    expect_status 1 scdc grep --files -g none mnt
    expect_error 'a } after each' scdc grep --files -g '*.{c' mnt
}

run_tests "$@"
