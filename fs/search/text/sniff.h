/* What kind of text a file is. The traits of its blocks nearly always tell, so that no stored byte
 * is read. Where damage hides the answer, a file is taken for UTF-8 text. */
#ifndef FS_SEARCH_TEXT_SNIFF_H
#define FS_SEARCH_TEXT_SNIFF_H

#include "codec/search/text.h"
#include "codec/search/traits.h"

enum {
    SNIFF_BINARY_RANGE = 32 * 1024
};

/* True if the first block alone shows that the file is neither binary nor UTF-16. */
static inline bool sniff_is_plainly_text(const struct text_file *file)
{
    const struct text_piece *first = file->pieces;
    return file->piece_count && first->block && !first->plain_offset && !first->skip &&
           !(first->block->flags & (TEXT_BLOCK_HAS_NUL | TEXT_BLOCK_MARKED)) &&
           (first->size == file->size || first->size >= SNIFF_BINARY_RANGE);
}

/* Whether the first SNIFF_BINARY_RANGE bytes hold a NUL. */
bool sniff_is_binary(struct block_coder *coder, const struct text_file *file);
/* The encoding that a UTF-16 byte-order mark announces, or NULL. */
const char *sniff_utf16(struct block_coder *coder, const struct text_file *file);
/* Whether [from, to), between piece boundaries, is well-formed UTF-8. */
bool sniff_is_utf8(struct block_coder *coder, const struct text_file *file, uint64_t from,
                   uint64_t to);

/* Cautious forms of the last two, which never read stored bytes. */
bool sniff_may_be_utf16(const struct text_file *file);
bool sniff_is_surely_utf8(const struct text_file *file);

#endif
