#!/bin/bash
# What the subcommands of scdc say when they are called wrongly.

# shellcheck source=tests/support/mount.sh
. tests/support/mount.sh

COMMANDS=(backup cat check codes extract import optimize stat umount)

# expect_refusal MESSAGE ARGUMENT...: scdc prints that line and nothing else.
expect_refusal() {
    expect_status 2 scdc "${@:2}"
    expect_equal "$stdout$stderr" "scdc: $1"
}

test_help_goes_to_standard_output_wherever_it_is_asked_for() {
    local command option
    for command in "${COMMANDS[@]}"; do
        for option in -h --help; do
            expect_status 0 scdc "$command" operand "$option"
            expect_match "$stdout" "^Usage: scdc $command "
        done
    done
}

test_an_unknown_option_is_named_without_its_control_characters() {
    local command hint
    for command in "${COMMANDS[@]}"; do
        hint="try scdc $command --help"
        expect_refusal "unknown option -x; $hint" "$command" -xy a
        expect_refusal "unknown option --\\x1b[31m; $hint" "$command" a $'--\e[31m'
    done
}

test_a_flag_takes_no_value() {
    expect_refusal '--json takes no value' stat --json=yes store
    expect_refusal '--help takes no value' cat --help=all
}

test_too_few_or_too_many_operands_are_refused() {
    local command
    for command in "${COMMANDS[@]}"; do
        expect_error "^scdc: expected .*; try scdc $command --help$" scdc "$command"
    done
    expect_refusal 'expected SOURCE and STORE; try scdc import --help' import a b c
}

test_the_cause_follows_a_path_of_any_length() {
    local path
    path=$(printf 'name/%.0s' {1..5000})
    mkdir tree
    scdc import tree store
    expect_status 2 scdc cat store "$path"
    expect_match "${stderr#"scdc: $path"}" '^: (No such file or directory|File name too long)$'
}

test_a_mount_that_is_given_for_a_store_leads_to_its_store() {
    mount_store
    mkdir -p mnt/books/old
    local hint="is not a store, but part of the mount $PWD/mnt, whose store is $PWD/store"
    expect_refusal "mnt $hint" cat mnt file
    expect_refusal "mnt $hint" extract mnt out
    expect_refusal "mnt $hint" grep --store mnt word
    expect_refusal "$PWD/mnt/books/old $hint" stat mnt/books/old
    unmount_store
}

run_tests "$@"
