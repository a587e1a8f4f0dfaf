/* Unicode normalization for search, on top of utf8proc.
 *
 * The normal form of a text is NFC, so that composed and decomposed letters are equal. The folded
 * form, for --fold, is NFKC without accents. Neither changes case. Both are made a cluster at a
 * time: a character and those after it that may combine with it.
 */
#ifndef CODEC_SEARCH_NORMAL_H
#define CODEC_SEARCH_NORMAL_H

#include "codec/search/fold.h"

#include <stdatomic.h>

/* The properties of a character. */
enum {
    CHARACTER_WORD = 1,      /* TOKEN_WORD */
    CHARACTER_CJK = 2,       /* TOKEN_CJK */
    CHARACTER_MARK = 4,      /* a combining mark, of any token class; no variation selector */
    CHARACTER_INVISIBLE = 8, /* a soft hyphen or a zero-width joiner or non-joiner */
    CHARACTER_COMBINES = 16, /* it goes on with the cluster before it */
    CHARACTER_UNSTABLE = 32, /* NFC may change it even when it stands alone */
    CHARACTER_FOLDS = 64,    /* folding changes it */
    CHARACTER_KNOWN = 128,
};

/* A memo of character_look_up for the Basic Multilingual Plane. Racing writers store the same. */
extern _Atomic uint8_t character_memo[0x10000];
unsigned character_look_up(uint32_t code_point);

static inline unsigned character_properties(uint32_t code_point)
{
    unsigned known = code_point < 0x10000
                         ? atomic_load_explicit(&character_memo[code_point], memory_order_relaxed)
                         : 0;
    return known ? known : character_look_up(code_point);
}

/* The properties of the character at `*at`, which moves past it. */
static inline unsigned character_take(struct bytes text, size_t *at)
{
    uint32_t code_point;
    *at += character_decode(text.data + *at, text.size - *at, &code_point);
    return character_properties(code_point);
}

bool character_is_variation_selector(uint32_t code_point);

enum {
    CLUSTER_MAX = 32,                     /* characters; more marks than that start another */
    CLUSTER_NORMAL_MAX = 4 * CLUSTER_MAX, /* the same in any form: one has 18 parts, a mark 3 */
};

/* Where the cluster that starts at `at` ends. */
size_t cluster_end(struct bytes text, size_t at);
/* These write one cluster in a form, and return its length. Folding may leave nothing. */
size_t cluster_normalize(struct bytes cluster, bool fold, int32_t out[CLUSTER_NORMAL_MAX]);
size_t cluster_decompose(struct bytes cluster, int32_t out[CLUSTER_NORMAL_MAX]);

/* Reads a text in normal or folded form, without allocating. */
struct normalizer {
    struct bytes text;
    size_t at, next, count;
    bool fold;
    int32_t cluster[CLUSTER_NORMAL_MAX];
};

static inline void normalizer_start(struct normalizer *normalizer, struct bytes text, bool fold)
{
    normalizer->text = text;
    normalizer->at = normalizer->next = normalizer->count = 0;
    normalizer->fold = fold;
}

bool normalizer_next_wide(struct normalizer *normalizer, uint32_t *character);

/* False at the end. Nothing below U+0300, which starts with the byte 0xcc, combines. */
static inline bool normalizer_next(struct normalizer *normalizer, uint32_t *character)
{
    struct bytes text = normalizer->text;
    size_t at = normalizer->at;
    if (normalizer->next == normalizer->count) {
        if (at == text.size)
            return false;
        if (text.data[at] < 0x80 && (at + 1 == text.size || text.data[at + 1] < 0xcc)) {
            *character = text.data[normalizer->at++];
            return true;
        }
    }
    return normalizer_next_wide(normalizer, character);
}

#endif
