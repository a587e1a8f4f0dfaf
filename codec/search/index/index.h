/* The block index: which runs of a segment's dense blocks hold which words.
 *
 * An index is derived from one segment and is only ever used to skip work. Readers check each part
 * that they use against its checksum, and a block that the index does not cover, or covers with a
 * damaged part, is scanned. docs/format-index.md gives the layout.
 */
#ifndef CODEC_SEARCH_INDEX_INDEX_H
#define CODEC_SEARCH_INDEX_INDEX_H

#include "codec/search/text.h"

enum index_kind {
    INDEX_FULL = 1, /* lists all tokens, and so rules out whole blocks; see keys.h */
    INDEX_SPELLED =
        2,           /* lists only spelled tokens, at less than half the size; see spelled_keys.h */
    INDEX_WORDS = 3, /* may follow that: the words in all other tokens, coarsely; see word_keys.h */
};

struct index_builder;

/* `vocab` is the segment's, and outlives the builder. */
int index_builder_create(const struct vocab *vocab, enum index_kind kind,
                         struct index_builder **created);
void index_builder_destroy(struct index_builder *builder);
/* Adds a dense block. Blocks come in order of stored_offset, and any may be left out. One that is
 * damaged is left out, which is no error. Reads the block's stored bytes; after a longjmp out of
 * it, the builder can only be destroyed. */
int index_builder_add(struct index_builder *builder, struct text_block *stored);
/* What an index of the blocks so far is worth, in bytes. */
size_t index_builder_size_wanted(const struct index_builder *builder);
/* Appends the index to `out`, once. `identity` tells this segment from every other one. It is made
 * coarser to come near `size_wanted`. Any but a full one that stays larger covers no block. */
int index_builder_finish(struct index_builder *builder, uint64_t identity, size_t size_wanted,
                         struct buffer *out);

/* What an index says that it is, unchecked. */
enum index_kind index_kind_of(struct bytes index);
/* What follows an index, going by sizes that are not checked. */
struct bytes index_after(struct bytes index);
/* Checks every byte of an index and of one that follows it: 0, or -EDAMAGED if it is damaged or
 * another segment's. */
int index_check(struct bytes index, uint64_t identity);

#endif
