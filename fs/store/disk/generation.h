/* A vocabulary and the file that holds its trained part. Its number is that file's. */
#ifndef FS_STORE_DISK_GENERATION_H
#define FS_STORE_DISK_GENERATION_H

#include "codec/vocab.h"
#include "fs/store/disk/folder.h"

#include <stdatomic.h>

struct generation {
    uint64_t number;
    uint64_t digest;       /* tells it from a file of the same name in a diverged copy */
    uint64_t trained_text; /* how much text the store held at training */
    struct vocab *vocab;
    struct buffer unbuilt; /* the file's payload, between generation_read and generation_build */
    struct bytes file;     /* mapped */
    bool healed;           /* the file is damaged, and parity made up for it */
    atomic_uint references;
    /* Under the commit lock: */
    uint32_t logged_size;  /* entries that the log or a checkpoint has */
    uint64_t growth_bytes; /* what those after training take there */
};

/* Writes the file durably. Takes `vocab`, even on failure. */
int generation_create(const struct folder *folder, uint64_t number, struct vocab *vocab,
                      uint64_t trained_text, struct generation **generation);
/* Takes the mapping `file` on success. Fails as guarded_unwrap does. */
int generation_read(const struct folder *folder, uint64_t number, struct bytes file,
                    struct generation **generation);
/* Makes `vocab` from what was read, unless that is done. This takes most of the time. */
int generation_build(struct generation *generation);
/* Adds entries that vocab_save_growth wrote. */
int generation_grow(struct generation *generation, struct bytes growth);

/* Both accept NULL, which stands for "no vocabulary yet". */
struct generation *generation_hold(struct generation *generation);
void generation_release(struct generation *generation);

#endif
