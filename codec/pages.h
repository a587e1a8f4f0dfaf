/* Large zeroed arrays that never move, and take memory only where they are touched.
 *
 * The codec's tables are read at random, so they ask for huge pages.
 */
#ifndef CODEC_PAGES_H
#define CODEC_PAGES_H

#include <stddef.h>

/* Starts the definition of a function that only prefetches. Unless it is inlined first, gcc takes
 * such a function for one without effect, and drops the calls. */
#define INLINE_PREFETCHES __attribute__((always_inline)) static inline

/* NULL if there is no room. */
void *pages_map(size_t size);
/* `pages` may be NULL. */
void pages_unmap(void *pages, size_t size);

#endif
