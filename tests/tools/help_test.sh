#!/bin/bash
# scdc help, with and without a command.

# shellcheck source=tests/support/check.sh
. tests/support/check.sh

test_help_describes_the_command_that_it_is_given() {
    local command
    for command in stat grep import; do
        expect_status 0 scdc help "$command"
        expect_match "$stdout" "^Usage: scdc $command "
        expect_equal "$stdout" "$(scdc "$command" --help)"
    done
    expect_equal "$(scdc help)" "$(scdc --help)"
    expect_error 'unknown command nonesuch' scdc help nonesuch
}

run_tests "$@"
