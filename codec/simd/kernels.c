#include "codec/simd/kernels.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *name;
    const struct kernels *(*get)(void);
} levels[KERNEL_LEVELS] = {
    [KERNEL_PORTABLE] = {"portable", kernels_portable},
    [KERNEL_AVX2] = {"avx2", kernels_avx2},
    [KERNEL_AVX512] = {"avx512", kernels_avx512},
};

static _Atomic(const struct kernels *) current;

static const struct kernels *choose(void)
{
    const char *cap = getenv("SCDC_KERNEL");
    const struct kernels *best = NULL;
    for (size_t level = 0; level < KERNEL_LEVELS; level++) {
        const struct kernels *kernels = levels[level].get();
        if (kernels)
            best = kernels;
        if (cap && strcmp(cap, levels[level].name) == 0)
            break;
    }
    return best;
}

const struct kernels *kernels_current(void)
{
    const struct kernels *kernels = atomic_load_explicit(&current, memory_order_relaxed);
    if (!kernels) {
        kernels = choose();
        atomic_store_explicit(&current, kernels, memory_order_relaxed);
    }
    return kernels;
}

bool kernels_force(enum kernel_level level)
{
    const struct kernels *kernels = levels[level].get();
    if (kernels)
        atomic_store_explicit(&current, kernels, memory_order_relaxed);
    return kernels != NULL;
}
