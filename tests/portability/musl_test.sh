#!/bin/bash
# The sources under musl's headers, which lack many extensions of the GNU C library.

# shellcheck source=tests/support/check.sh
. tests/support/check.sh

test_every_source_compiles_with_musl() {
    local flags
    # The headers of the kernel and of the libraries, without those of the GNU C library.
    mkdir include
    ln -s /usr/include/{linux,asm-generic,fuse3,zstd*.h,zdict.h,xxh*.h,pcre2.h,ut*hash.h,utlist.h,utf8proc.h} \
        /usr/include/{archive.h,archive_entry.h,bzlib.h,lzma,lzma.h,zconf.h,zlib.h} "/usr/include/$(cc -print-multiarch)/asm" include
    flags=(-std=c11 -D_GNU_SOURCE -DFUSE_USE_VERSION=312 -DSCDC_VERSION='""' -I"$repo" -isystem include -isystem include/fuse3)
    find "$repo"/{codec,fs,tools} -name '*.c' -print0 |
        xargs -0 -n 50 musl-gcc "${flags[@]}" -fsyntax-only -Wall -Werror
}

run_tests "$@"
