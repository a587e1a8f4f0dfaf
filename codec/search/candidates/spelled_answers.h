/* What the indexes of segments say of spelled tokens, asked once for each segment and probe of a
 * search. */
#ifndef CODEC_SEARCH_CANDIDATES_SPELLED_ANSWERS_H
#define CODEC_SEARCH_CANDIDATES_SPELLED_ANSWERS_H

#include "codec/search/text.h"

#include <pthread.h>

/* Shared by threads. Starts with an initialised lock and no answers. */
struct spelled_answers {
    pthread_mutex_t lock; /* no other is taken under it */
    struct spelled_answer *answers;
};

void spelled_answers_free(struct spelled_answers *answers);

/* One thread's last question. Zeroed, it is ready. */
struct spelled_cursor {
    const struct text_segment *segment;
    const struct token_probe *probe;
    const struct spelled_answer *answer; /* NULL without an index */
    size_t place;
};

enum spelled_verdict {
    SPELLED_ABSENT, /* the block spells no token that passes */
    SPELLED_POSSIBLE,
    SPELLED_UNINDEXED,
};

enum spelled_verdict spelled_answers_get(struct spelled_answers *answers,
                                         struct spelled_cursor *cursor,
                                         const struct token_probe *probe,
                                         const struct text_block *block);

#endif
