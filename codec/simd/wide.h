/* What the AVX-512 versions of the encoder's loops share.
 *
 * Each has a portable twin that gives the same result. They run when the kernels of search are
 * those for AVX-512, so SCDC_KERNEL and kernels_force choose for both. ThreadSanitizer would take
 * their vector loads of atomic fields for races, and its builds leave them out.
 */
#ifndef CODEC_SIMD_WIDE_H
#define CODEC_SIMD_WIDE_H

#include "codec/sanitizer.h"
#include "codec/simd/kernels.h"

#if defined(__x86_64__) && !defined(CODEC_THREAD_SANITIZER)

#define CODEC_WIDE 1
/* The function to call, of two with one prototype. */
#define WIDE_OR(wide, portable) (kernels_current() == kernels_avx512() ? (wide) : (portable))

#else

#define WIDE_OR(wide, portable) (portable)

#endif

#endif
