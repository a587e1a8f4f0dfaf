#!/bin/bash
# The search ioctls under the kernel headers of other architectures. Their numbers are a matter for
# the preprocessor alone, so the native compiler can work them out.

# shellcheck source=tests/support/check.sh
. tests/support/check.sh

# describe_ioctls HEADERS: the three numbers, the size that FUSE would carry, and that of a batch.
describe_ioctls() {
    cat >describe.c <<'END'
#include "fs/fuse/public/scdc_ioctl.h"
#include <stdio.h>
int main(void)
{
    printf("%x %x %x %zu %zu", (unsigned)SCDC_IOC_START, (unsigned)SCDC_IOC_NEXT,
           (unsigned)SCDC_IOC_TICKET, (size_t)_IOC_SIZE(SCDC_IOC_START), sizeof(struct scdc_batch));
}
END
    mkdir include
    cp -rL "$1/asm" include
    cc -Wall -Werror -I"$repo" -Iinclude describe.c -o describe
    ./describe
}

test_the_released_numbers_stand_where_the_size_has_14_bits() {
    mkdir -p generic/asm
    echo '#include <asm-generic/ioctl.h>' >generic/asm/ioctl.h
    expect_equal "$(describe_ioctls generic)" 'fff85320 bff85321 80405322 16376 16376'
}

test_a_batch_fits_the_13_bits_of_powerpc() {
    expect_equal "$(describe_ioctls /usr/powerpc64le-linux-gnu/include)" 'dff85320 5ff85321 40405322 8184 8184'
}

run_tests "$@"
