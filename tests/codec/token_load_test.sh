#!/bin/bash
# The AVX-512 lookup reads slots of the token map while another thread fills them. A slot that is
# read in pieces may have an empty key with a new number, and the wrong token would be stored.
# Processors promise a whole read of sixteen bytes only for an aligned move. No run can show that a
# promise is missing, so this looks at the instructions, which also needs no AVX-512.

# shellcheck source=tests/support/check.sh
. tests/support/check.sh

test_each_slot_is_read_by_an_aligned_move() {
    local loads
    objdump -d --no-show-raw-insn "$build/obj/codec/encoder/token_map_wide.o" >code
    if ! grep -q 'file format elf64-x86-64' code; then
        expect_status 1 grep token_map_find_shorts_wide code
        return
    fi
    # Sixteen slots for the first probe and sixteen for further ones; the stack holds no slots.
    loads=$(grep -E 'vmovdqa +\(%r[a-z0-9]+(,%r[a-z0-9]+,1)?\),%xmm' code | grep -Evc '\(%rsp\)' || true)
    expect_that "$loads >= 32"
}

run_tests "$@"
