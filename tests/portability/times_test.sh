#!/bin/bash
# Times beyond 2038 in a build for i386, whose time_t has 32 bits unless a program asks for 64.

# shellcheck source=tests/support/check.sh
. tests/support/check.sh

YEAR_2040=2208988800 YEAR_1843=-4000000000

# build_for_i386 FLAG...: what the program does not reach is dropped, and the libraries with it.
build_for_i386() {
    local compiler=(i686-linux-gnu-gcc)
    command -v "${compiler[0]}" >/dev/null || compiler=(cc -m32)
    "${compiler[@]}" -std=c11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -DXXH_INLINE_ALL "$@" \
        -I"$repo" -static -Wno-psabi \
        -ffunction-sections -Wl,--gc-sections -o times "$repo"/tests/portability/times.c \
        "$repo"/fs/store/tree/*.c "$repo"/fs/store/{acl,disk/segment,disk/block_table}.c "$repo"/codec/buffer.c
}

pass_time() {
    if [[ $(uname -m) == *86* ]]; then ./times "$1"; else qemu-i386 ./times "$1"; fi
}

test_a_32_bit_time_is_clamped_and_the_store_keeps_the_true_one() {
    build_for_i386
    expect_equal "$(pass_time $YEAR_2040)" "shown 2147483647, kept $YEAR_2040, set 2147483647"
    expect_equal "$(pass_time $YEAR_1843)" "shown -2147483648, kept $YEAR_1843, set -2147483648"
    expect_equal "$(pass_time -1)" 'shown -1, kept -1, set -1'
}

test_a_64_bit_time_on_a_32_bit_system_is_exact() {
    build_for_i386 -D_TIME_BITS=64
    expect_equal "$(pass_time $YEAR_2040)" "shown $YEAR_2040, kept $YEAR_2040, set $YEAR_2040"
}

run_tests "$@"
