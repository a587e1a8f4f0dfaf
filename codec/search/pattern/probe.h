/* Finds a short string quickly, by testing its two rarest bytes at sixteen places at once. */
#ifndef CODEC_SEARCH_PATTERN_PROBE_H
#define CODEC_SEARCH_PATTERN_PROBE_H

#include "codec/search/need.h"

enum {
    PROBE_SIZE_MAX = 32
};

/* A byte of text agrees with place i if, ORed with masks[i], it equals bytes[i]. */
struct probe {
    uint8_t bytes[PROBE_SIZE_MAX], masks[PROBE_SIZE_MAX];
    size_t size; /* 0 if there is nothing to look for */
    size_t rare[2];
};

/* For exactly these bytes, of which there are 1 to PROBE_SIZE_MAX. */
void probe_for_bytes(struct bytes bytes, struct probe *probe);
/* For something that every line which meets the need holds, if there is anything worth finding. */
void probe_for_need(const struct need *need, struct probe *probe);

/* Finds the first occurrence at or after `from`. */
bool probe_find(const struct probe *probe, struct bytes text, size_t from, size_t *offset);

#endif
