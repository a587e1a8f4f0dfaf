/* Seeded texts and phrases for tests of --words and of queries. */
#ifndef TESTS_SUPPORT_WORD_CASES_H
#define TESTS_SUPPORT_WORD_CASES_H

#include "tests/support/random.h"
#include "tests/support/word_reference.h"

enum word_cases_kind {
    WORD_CASES_SPACED,   /* no word joins another: all that the reference knows */
    WORD_CASES_UNSPACED, /* also Chinese, and words with a dot between them */
    WORD_CASES_TYPESET,  /* also marks, decomposed letters, ligatures and hyphens at line ends */
};

/* Appends at least `size` bytes. The words are short and alike, so that errors matter, and come
 * from the same stock whatever the seed. Some are unique and some very long. Among the separators
 * are CRLF, NUL and bytes that are not UTF-8. */
void word_cases_text(struct random *random, size_t size, enum word_cases_kind kind,
                     struct buffer *out);

/* Options, with stopwords of their own if any. */
struct words_options word_cases_options(struct random *random);

/* Makes up a phrase whose length suits the options, from a place in a text that has words. Appends
 * it to `written` as a user would write it. */
void word_cases_phrase(struct random *random, const struct reference_text *text,
                       const struct words_options *options, struct reference_phrase *phrase,
                       struct buffer *written);

#endif
