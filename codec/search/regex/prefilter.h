/* Finds a short string quickly, by testing its two rarest bytes at sixteen places at once. */
#ifndef CODEC_SEARCH_REGEX_PREFILTER_H
#define CODEC_SEARCH_REGEX_PREFILTER_H

#include "codec/search/need.h"

enum {
    PREFILTER_SIZE_MAX = 32
};

/* A byte of text agrees with place i if, ORed with masks[i], it equals bytes[i]. */
struct prefilter {
    uint8_t bytes[PREFILTER_SIZE_MAX], masks[PREFILTER_SIZE_MAX];
    size_t size; /* 0 if there is nothing to look for */
    size_t rare[2];
};

/* For exactly these bytes, of which there are 1 to PREFILTER_SIZE_MAX. */
void prefilter_for_bytes(struct bytes bytes, struct prefilter *prefilter);
/* For something that every line which meets the need holds, if there is anything worth finding. */
void prefilter_for_need(const struct need *need, struct prefilter *prefilter);

/* Finds the first occurrence at or after `from`. */
bool prefilter_find(const struct prefilter *prefilter, struct bytes text, size_t from,
                    size_t *offset);

#endif
