/* A text as the papers see it: a sequence of symbols under the spaceless word model.
 *
 * A symbol is a maximal run of ASCII letters and digits, or of other bytes. One space between two
 * words is implied and is no symbol.
 */
#ifndef TOOLS_CODES_WORDS_H
#define TOOLS_CODES_WORDS_H

#include "codec/cursor.h"

struct word_model {
    struct bytes *words; /* by rank, the most frequent first; they point into the caller's bytes */
    uint64_t *counts;    /* by rank */
    size_t word_count;
    uint32_t *symbols; /* the text, as ranks */
    size_t symbol_count;
};

bool word_is_letter(uint8_t byte);

/* The model must be freed after either of the next two, whether or not it succeeded. */
int word_model_build(struct bytes plain, struct word_model *model);
/* Reads what word_model_save wrote. `counts` and `symbols` are zeroed, for a decoder to fill. */
int word_model_load(struct cursor *saved, struct word_model *model);
void word_model_free(struct word_model *model);

/* Appends the words and the number of symbols. */
void word_model_save(const struct word_model *model, struct buffer *out);
/* Appends the text that the symbols stand for. */
int word_model_expand(const struct word_model *model, struct buffer *plain);
/* The zero-order entropy of the symbols, in bytes. */
double word_model_entropy(const struct word_model *model);

#endif
