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
    VOCAB_PHRASE_MAX = 255,         /* an entry's plain_size and escapes together */
};

enum vocab_kind {
    VOCAB_TOKEN,
    VOCAB_PHRASE,
    VOCAB_ESCAPE_WORD,  /* a spelled word */
    VOCAB_ESCAPE_OTHER, /* a spelled CJK character or separator; never holds a newline */
};

struct vocab_entry {
    enum vocab_kind kind;
    enum token_class class; /* of a token */
    struct bytes text;      /* of a token */
    uint32_t left, right;   /* of a phrase */
};

/* What an entry expands to, known without expanding it. */
struct vocab_shape {
    uint16_t plain_size; /* with inner implied spaces, without the bytes of spelled tokens */
    uint8_t newlines;
    uint8_t escapes;
    bool starts_with_word;
    bool ends_with_word;
};

/* Rebuilds a vocabulary from vocab_save's bytes. -EDAMAGED if they make no sense. */
int vocab_load(struct bytes saved, struct vocab **vocab);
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
uint32_t vocab_size(const struct vocab *vocab);
uint32_t vocab_trained_size(const struct vocab *vocab);
struct vocab_entry vocab_entry(const struct vocab *vocab, uint32_t rank);
struct vocab_shape vocab_shape(const struct vocab *vocab, uint32_t rank);

/* A slot in which a search keeps tables derived from this vocabulary, one for each `create`. The
 * first caller creates the value and later ones get the same; it is destroyed with the vocabulary.
 * NULL if `create` fails. The value does its own locking. */
void *vocab_attachment(const struct vocab *vocab, void *(*create)(const struct vocab *),
                       void (*destroy)(void *));

#endif
