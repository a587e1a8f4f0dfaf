#!/bin/bash
# tools/check-structure.sh, on made-up trees.

# shellcheck source=tests/support/check.sh
. tests/support/check.sh

check() {
    mkdir -p codec fs tools
    "$repo/tools/check-structure.sh"
}

add_line() {
    mkdir -p "${1%/*}"
    echo "$2" >>"$1"
}

add_include() {
    add_line "$1" "#include \"$2\""
}

test_includes_in_one_direction_pass() {
    add_include fs/a/a.c fs/b/b.h
    add_include fs/a/a.c fs/c/c.h
    add_include fs/b/b.c fs/c/c.h
    add_include fs/c/c.c codec/code.h
    expect_status 0 check
}

test_a_folder_and_its_subfolder_may_include_each_other() {
    add_include fs/top.c fs/a/a.h
    add_include fs/a/a.c fs/top.h
    expect_status 0 check
}

test_two_folders_that_include_each_other_fail() {
    add_include fs/a/deep/a.c codec/code.h
    add_include codec/code.c fs/b/b.h
    expect_status 1 check
    expect_said 'fs/ -> codec/ .fs/a/deep/a.c:1 includes codec/code.h'
}

test_a_longer_cycle_is_reported_without_what_only_leads_to_it() {
    add_include fs/a/a.c fs/b/b.h
    add_include fs/b/b.c fs/c/c.h
    add_include fs/c/c.c fs/a/a.h
    add_include fs/d/d.c fs/a/a.h
    expect_status 1 check
    expect_equal "$(cut -d' ' -f3 <<<"$stderr" | xargs)" 'fs/a/ fs/b/ fs/c/'
}

test_a_struct_may_be_declared_often_but_defined_once() {
    add_line codec/a.h 'struct thing {'
    add_line fs/b.h 'struct thing;'
    add_line fs/b.c 'struct thing one = {0};'
    add_line tests/c_test.c 'struct thing {'
    expect_status 0 check
    add_line tools/d.c '    struct thing {'
    expect_status 1 check
    expect_said 'struct thing is defined more than once: codec/a.h:1 tools/d.c:1'
}

run_tests "$@"
