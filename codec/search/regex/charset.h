/* Sets of characters: bracket expressions, the dot, \w and their like. */
#ifndef CODEC_SEARCH_REGEX_CHARSET_H
#define CODEC_SEARCH_REGEX_CHARSET_H

#include "codec/search/fold.h"

/* How a pattern's characters are compared with the text's. */
enum case_rule {
    CASE_EXACT,
    CASE_UPPER, /* grep -i */
    CASE_FOLD,  /* at least what PCRE2 treats as equal, where perl_case_is_known */
};

/* What is compared of a character. Patterns hold keys only. */
static inline uint32_t case_key(enum case_rule rule, uint32_t code_point)
{
    if (rule == CASE_EXACT)
        return code_point;
    return rule == CASE_UPPER ? fold_upper(code_point) : fold_code_point(code_point);
}

enum {
    CHARSET_NEGATED = 1,  /* turns `classes` and `ranges` round; `ascii` is final */
    CHARSET_ALL_WIDE = 2, /* holds all that is not ASCII, stray bytes too */
    CHARSET_LISTED_MAX = 4,
};

/* Made of 32-bit words only, so that equal sets can be interned. */
struct charset {
    uint32_t ascii[4];
    uint32_t flags;
    uint32_t classes; /* a bit for each enum character_class; these and the ranges are of keys */
    uint32_t range_count;
    uint32_t ranges[][2]; /* first and last, beyond ASCII, in order and disjoint */
};

bool charset_has(const struct charset *set, enum case_rule rule, uint32_t code_point);
/* Lists the members, one for each key, and returns their number; 0 if there are too many. */
size_t charset_list(const struct charset *set, enum case_rule rule,
                    uint32_t members[CHARSET_LISTED_MAX]);
/* Whether every character with this key is a TOKEN_WORD character. */
bool character_within_token(uint32_t key, enum case_rule rule);
/* True only if every member is a TOKEN_WORD character. */
bool charset_within_token(const struct charset *set, enum case_rule rule);
/* True only if no member is a word character in the sense of grep -w. */
bool charset_outside_words(const struct charset *set);

/* A set being collected. Zeroed, it is empty. */
struct charset_builder {
    uint32_t ascii[4];
    uint32_t flags, classes;
    struct buffer ranges;
};

void charset_add_range(struct charset_builder *builder, uint32_t first, uint32_t last);
void charset_add_class(struct charset_builder *builder, enum character_class which);
/* Appends the struct charset to `out`, whose status tells of failure, and frees the builder. */
void charset_finish(struct charset_builder *builder, enum case_rule rule, struct buffer *out);

#endif
