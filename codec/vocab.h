/* One generation of the vocabulary: what each rank means.
 *
 * An entry is a token, an escape, or a phrase that joins two other entries (of any rank, escapes
 * and phrases included). An escape stands for the next token in its block's spelled stream.
 * Entries are only appended and never move or change. Any number of threads may read the entries
 * below vocab_size while encoders append, with no lock.
 */
#ifndef CODEC_VOCAB_H
#define CODEC_VOCAB_H

#include "codec/buffer.h"
#include "codec/dense.h"
#include "codec/token.h"

struct vocab;

enum {
    VOCAB_SIZE_MAX = (1 << 21) - 2, /* fewer, if the code has fewer codewords of three bytes */
    VOCAB_PHRASE_MAX = 255,         /* an entry's bytes and escapes together */
};

/* Rebuilds a vocabulary from vocab_save's bytes. -EDAMAGED if they make no sense. */
int vocab_load(struct bytes saved, struct vocab **vocab);
/* Makes two calls that may run at the same time, and returns after both. */
typedef void run_both_function(void (*first)(void *), void (*second)(void *), void *context);
/* The same as vocab_load, with long lists of entries, also of later growth, read in two parts. */
int vocab_load_in_parallel(struct bytes saved, run_both_function *run_both, struct vocab **vocab);
void vocab_destroy(struct vocab *vocab);
/* Appends the code and the trained entries, compressed. */
int vocab_save(const struct vocab *vocab, struct buffer *out);

/* Appends entries [first_rank, end_rank), which came after training. Compact and quick both for
 * one entry and for a million. */
int vocab_save_growth(const struct vocab *vocab, uint32_t first_rank, uint32_t end_rank,
                      struct buffer *out);
/* Adds the entries that vocab_save_growth wrote. -EDAMAGED unless they start at vocab_size. */
int vocab_load_growth(struct vocab *vocab, struct bytes saved);

struct dense_code vocab_code(const struct vocab *vocab);
/* Whether it was trained for blocks with numbers in columns, which need format version 2. */
bool vocab_has_columns(const struct vocab *vocab);
uint32_t vocab_size(const struct vocab *vocab);
uint32_t vocab_trained_size(const struct vocab *vocab);
/* The text of an entry that is a token, and nothing for any other. vocab_tables.h has the rest. */
struct bytes vocab_token(const struct vocab *vocab, uint32_t rank);

/* A slot in which the encoder or a search keeps tables derived from this vocabulary, one for each
 * `create`. The first caller creates the value and later ones get the same; it is destroyed with
 * the vocabulary. NULL if `create` fails. The value does its own locking. */
void *vocab_attachment(const struct vocab *vocab, void *(*create)(const struct vocab *),
                       void (*destroy)(void *));

#endif
