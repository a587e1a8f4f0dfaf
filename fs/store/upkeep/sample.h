/* Trains a vocabulary on the text of a store's named files. The caller holds the upkeep lock. */
#ifndef FS_STORE_UPKEEP_SAMPLE_H
#define FS_STORE_UPKEEP_SAMPLE_H

#include "fs/store/core/core.h"
#include "fs/store/upkeep.h"

/* `*text_size` is how much text there is; above TRAIN_SAMPLE_MAX, an even sample stands for it. */
int sample_and_train(struct store *store, struct optimize_job *job, struct vocab **vocab,
                     uint64_t *text_size);

#endif
