/* What a search must know about a block's plain bytes without decoding them.
 *
 * Whoever writes a block ORs text_traits into its text_block.flags and keeps them with it. They
 * tell binary files, UTF-16 and other encodings from UTF-8 text at no cost per search.
 */
#ifndef CODEC_SEARCH_TRAITS_H
#define CODEC_SEARCH_TRAITS_H

#include "codec/buffer.h"

enum {
    TEXT_BLOCK_HAS_NUL = 4,
    TEXT_BLOCK_NOT_UTF8 = 8, /* also if the block starts or ends inside a character */
    TEXT_BLOCK_ASCII = 16,
    TEXT_BLOCK_MARKED = 32, /* its first byte is one that starts UTF-16's byte-order mark */
    TEXT_BLOCK_NO_CJK = 64, /* no character of it is a TOKEN_CJK */
    /* Its words are in normal form and no mark cuts them into tokens; see format.md. ASCII blocks
     * are so without the flag. It may be missing where it would be true, which only costs time. */
    TEXT_BLOCK_NORMAL = 128,
};

uint8_t text_traits(struct bytes plain);
bool text_is_ascii(struct bytes text);

/* The length of the longest prefix that is well-formed UTF-8. */
size_t utf8_valid_prefix(struct bytes text);

#endif
