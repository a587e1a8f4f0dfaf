/* Lists of runs as bits: Elias gamma codes for numbers, and binary interpolative coding for sets.
 *
 * Interpolative coding spends few bits where runs cluster, as the files that share a word do, and
 * none on a word that is everywhere. Bits fill each byte from its lowest.
 */
#ifndef CODEC_SEARCH_INDEX_POSTINGS_H
#define CODEC_SEARCH_INDEX_POSTINGS_H

#include "codec/buffer.h"

/* Zeroed, with `out` set, it is ready. */
struct postings_writer {
    struct buffer *out;
    uint64_t bits;
    unsigned count;
};

/* `number` is from 1 to 2^24. */
void postings_put_number(struct postings_writer *writer, uint32_t number);
/* `runs` ascend and lie below `run_count`. Their count is not written. */
void postings_put_runs(struct postings_writer *writer, const uint16_t *runs, uint32_t count,
                       uint32_t run_count);
/* Fills the last byte with zeros. */
void postings_flush(struct postings_writer *writer);

/* Past the end it reads zeros, and whatever the bits, runs stay below `run_count`. */
struct postings_reader {
    struct bytes bytes;
    size_t position; /* in bits */
};

/* 0 if the bits are no number. */
uint32_t postings_get_number(struct postings_reader *reader);
/* Sets a bit in `runs` for each of `count` runs, at most `run_count`; with NULL, only skips them.
 */
void postings_get_runs(struct postings_reader *reader, uint32_t count, uint32_t run_count,
                       uint64_t *runs);

static inline bool postings_overran(const struct postings_reader *reader)
{
    return reader->position > 8 * reader->bytes.size;
}

#endif
