/* The codes that `scdc codes` compares. They are baselines: small, plain, and used nowhere else.
 *
 * A decoder gets nothing but the two buffers that its encoder filled, so their sizes are all that
 * the code costs. It gets them straight from the encoder, and is not hardened against other bytes.
 */
#ifndef TOOLS_CODES_CODE_H
#define TOOLS_CODES_CODE_H

#include "codec/error.h"
#include "tools/codes/words.h"

struct coded {
    struct buffer text;
    struct buffer vocabulary;
    unsigned s; /* of a dense code, for the report; otherwise 0 */
};

/* A code works either on bytes or on the symbols of the word model. */
struct code {
    const char *name;
    const char *title;

    int (*encode_bytes)(struct bytes plain, struct coded *coded);
    int (*decode_bytes)(const struct coded *coded, struct buffer *plain);

    /* Appends to the vocabulary only what the decoder needs besides the words, which it may put in
     * another order. The caller checks both buffers for failure. */
    int (*encode_symbols)(struct word_model *model, struct coded *coded);
    /* Fills the model's symbols. */
    int (*decode_symbols)(struct bytes text, struct cursor *parameters, struct word_model *model);
};

extern const struct code code_plain_huffman, code_tagged_huffman, code_binary_huffman;
extern const struct code code_end_tagged_dense, code_sc_dense, code_phrase_dense;
extern const struct code code_arithmetic, code_word_lzw, code_character_lzw;
extern const struct code code_scdcfs, code_zstd;

enum {
    CODE_COUNT = 11
};

/* In the order of the report. */
extern const struct code *const all_codes[CODE_COUNT];

/* Does all the work, modelling included. Word vocabularies are compressed with zstd. `coded` starts
 * zeroed and must be freed, whether or not this succeeds. */
int code_encode(const struct code *code, struct bytes plain, struct coded *coded);
int code_decode(const struct code *code, const struct coded *coded, struct buffer *plain);
void coded_free(struct coded *coded);

/* The processor time of this process so far. */
double code_clock_seconds(void);

#endif
