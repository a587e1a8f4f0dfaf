/* Trains a vocabulary on the text of a store's named files, and estimates what it would save. */
#ifndef FS_STORE_UPKEEP_TRAINING_H
#define FS_STORE_UPKEEP_TRAINING_H

#include "fs/store/core/core.h"
#include "fs/store/upkeep.h"

/* Start it zeroed. */
struct training {
    struct trainer *trainer;
    struct generation *rival; /* the one in use at the start, held; may be NULL */
    uint64_t rival_bytes;     /* what its vocabulary takes */
    struct buffer probe;      /* a few megabytes of the sample, as sized pieces */
    uint64_t text_size;       /* above TRAIN_SAMPLE_MAX, an even sample stands for it */
    struct vocab *vocab;
};

/* Reads the sample. The caller holds the upkeep lock, which the other steps do not need. */
int training_begin(struct store *store, struct optimize_job *job, struct training *training);
/* Sets `vocab`. */
int training_finish(struct training *training, const atomic_bool *stop);
/* Whether the store would shrink by enough to make up for being rewritten. */
bool training_pays(const struct training *training);
void training_free(struct training *training);

#endif
