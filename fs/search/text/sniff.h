/* Tests of a stored file's contents that the flags of its blocks nearly always answer, so that no
 * stored byte is read. Where damage hides the answer, a file is taken for UTF-8 text. */
#ifndef FS_SEARCH_TEXT_SNIFF_H
#define FS_SEARCH_TEXT_SNIFF_H

#include "codec/search/text.h"
#include "codec/search/traits.h"

/* Whether the first FORM_HEAD_SIZE bytes hold a NUL. */
bool sniff_is_binary(struct block_coder *coder, const struct text_file *file);
/* False if a file that is not binary surely has no UTF-16 mark and is not compressed. */
bool sniff_may_have_magic(const struct text_file *file);
/* False if the first piece surely holds a newline. */
bool sniff_may_lack_newline(const struct text_file *file);
/* Whether [from, to), between piece boundaries, is well-formed UTF-8. */
bool sniff_is_utf8(struct block_coder *coder, const struct text_file *file, uint64_t from,
                   uint64_t to);
/* A cautious form of that, which never reads stored bytes. */
bool sniff_is_surely_utf8(const struct text_file *file);

#endif
