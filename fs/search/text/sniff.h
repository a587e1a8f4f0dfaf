/* Detects a file's encoding, and whether it is binary.
 *
 * The flags that are kept with each block nearly always tell, so that no stored byte is read. Where
 * damage hides the answer, a file is taken for UTF-8 text.
 */
#ifndef FS_SEARCH_TEXT_SNIFF_H
#define FS_SEARCH_TEXT_SNIFF_H

#include "codec/search/text.h"
#include "codec/search/traits.h"

enum {
    SNIFF_BINARY_RANGE = 32 * 1024
};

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
