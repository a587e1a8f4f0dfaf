/* The progress of an optimize, on the terminal. */
#ifndef TOOLS_COMMON_OPTIMIZING_H
#define TOOLS_COMMON_OPTIMIZING_H

#include "fs/store/upkeep.h"

void optimizing_show(uint32_t phase, uint64_t done, uint64_t total);
/* store_optimize, with its progress shown. */
int optimizing_run(struct store *store, struct optimize_job *job);

#endif
