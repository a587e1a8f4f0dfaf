/* XXH3 with AVX2, which libxxhash is not built to choose. A first search hashes every block. */
#ifndef FS_STORE_DISK_WIDE_HASH_H
#define FS_STORE_DISK_WIDE_HASH_H

#include <stddef.h>
#include <stdint.h>

/* As XXH3_64bits_withSeed. On x86-64 the processor must have AVX2. */
uint64_t wide_hash(const void *data, size_t size, uint64_t seed);

#endif
