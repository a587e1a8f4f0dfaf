/* Files as search sees them, put together piece by piece without a store.
 *
 * Each block has an allocation of its exact size, so that a sanitizer sees any overread. Failures
 * abort.
 */
#ifndef TESTS_SUPPORT_BUILT_FILE_H
#define TESTS_SUPPORT_BUILT_FILE_H

#include "codec/search/bloom/filter.h"
#include "codec/search/finder.h"
#include "tests/support/random.h"

/* Zeroed, it is an empty file. */
struct built_file {
    struct text_file text;
    struct text_piece *pieces;
    size_t capacity;
};

void built_file_free(struct built_file *file);

/* A vocabulary trained on this text. */
struct vocab *built_file_train(struct bytes plain);

/* Each appends to the file. Without a vocabulary, blocks are not dense. */
void built_file_add_slice(struct built_file *file, struct vocab *vocab, bool grow,
                          struct bytes block, size_t skip, size_t size);
/* Blocks of up to `block_max` bytes, cut at line ends where possible. */
void built_file_add_text(struct built_file *file, struct vocab *vocab, bool grow,
                         struct bytes plain, size_t block_max);
/* The bytes are borrowed. */
void built_file_add_unflushed(struct built_file *file, struct bytes plain);
void built_file_add_hole(struct built_file *file, uint64_t size);
/* Pieces of every kind but holes, cut anywhere, as edits would leave them. */
void built_file_add_edited(struct built_file *file, struct random *random, struct vocab *vocab,
                           struct bytes plain);

/* The stored bytes of a piece's block, which may be changed. */
uint8_t *built_file_stored(const struct built_file *file, size_t piece);
/* Makes a piece's block fail its checksum. */
void built_file_damage(struct built_file *file, size_t piece);

/* What a search of a file found. Zeroed, it is empty. */
struct found_lines {
    /* For each line, as far as wanted: "NUMBER:OFFSET:TEXT[START-END]..." and a newline. For each
     * range that was skipped: "skipped OFFSET+SIZE ERRNO" and a newline. */
    struct buffer printed;
    uint64_t count;
    struct find_stats stats;
};

enum {
    FIND_COUNT_ONLY = 256,   /* as `wanted`: the job has no sink */
    FIND_WITH_CONTEXT = 512, /* with FIND_OFFSETS: asks for the lines around, and checks them */
};

/* Searches the file in jobs of `pieces_per_job` pieces. Returns the first failure. */
int built_file_search(const struct built_file *file, struct finder *finder, unsigned wanted,
                      size_t pieces_per_job, struct found_lines *found);
/* Appends one line in the form above. */
void found_lines_print(const struct found_line *line, unsigned wanted, struct buffer *out);

/* What the filters of all built files are charged to. */
extern struct bloom_budget built_file_bloom_budget;

#endif
