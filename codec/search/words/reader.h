/* A forward cursor over a file, which decodes only the text around chosen offsets into a stream.
 *
 * Around an offset it reads as many runs, back and forth, as a match can reach, through whatever
 * pieces and holes lie there. Offsets come in order. Damage is reported and passed over.
 */
#ifndef CODEC_SEARCH_WORDS_READER_H
#define CODEC_SEARCH_WORDS_READER_H

#include "codec/search/words/stream.h"
#include "codec/search/words/view.h"

struct word_reader {
    struct stream stream;
    struct view view;
    const struct text_file *file;
    const atomic_bool *stop; /* may be NULL */
    uint64_t position;       /* all before it has been fed or skipped */
};

/* Reads [from, to) and the words before it. Those after it are read as later calls pass them, if
 * it holds an anchor or may end inside one. */
int reader_visit(struct word_reader *reader, uint64_t from, uint64_t to);
/* Has the words on both sides of a point read, whatever they are. */
int reader_straddle(struct word_reader *reader, uint64_t plain_offset);
/* Reads on towards `limit` for as long as a match may be under way. */
int reader_drain(struct word_reader *reader, uint64_t limit);
/* Reads what is still owed, and sends the last match ranges. */
int reader_finish(struct word_reader *reader);

static inline bool reader_is_stopped(const struct word_reader *reader)
{
    return reader->stop && atomic_load_explicit(reader->stop, memory_order_relaxed);
}

#endif
