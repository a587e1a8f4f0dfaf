/* LZW over words and over characters.
 *
 * The dictionary starts with the alphabet. Codes are as wide as its size requires, and it starts
 * again when it is full: at 16 bits for characters, and after a million phrases for words.
 */
#include "tools/codes/bits.h"
#include "tools/codes/code.h"
#include "tools/codes/word_trie.h"

#include <stdlib.h>

enum {
    CHARACTER_PHRASES = 65536 - 256,
    WORD_PHRASES = 1 << 20
};

struct lzw {
    uint32_t alphabet;
    uint32_t phrases_max;
    uint32_t *symbols;
    size_t count;
};

static unsigned width_for(uint32_t dictionary_size)
{
    return dictionary_size <= 2 ? 1 : 32 - (unsigned)__builtin_clz(dictionary_size - 1);
}

static int encode(struct lzw lzw, struct buffer *out)
{
    struct bit_writer bits = {.out = out};
    struct word_trie trie = {0};
    int status = 0;
    for (size_t at = 0; at < lzw.count && !status;) {
        uint32_t phrase = lzw.symbols[at++], size = lzw.alphabet + (uint32_t)trie.count;
        for (; at < lzw.count; at++) {
            uint32_t longer = word_trie_find(&trie, phrase, lzw.symbols[at]);
            if (longer == TRIE_NONE)
                break;
            phrase = longer;
        }
        bits_put(&bits, phrase, width_for(size));
        if (trie.count == lzw.phrases_max)
            word_trie_free(&trie);
        else if (at < lzw.count)
            status = word_trie_add(&trie, phrase, lzw.symbols[at], size);
    }
    bits_finish(&bits);
    word_trie_free(&trie);
    return status;
}

/* Phrase N is what code N produced and one symbol more, so it is enough to remember where each
 * code's output starts. Copying forwards handles a phrase that ends in its own first symbol. */
static int decode(struct lzw lzw, struct bytes text)
{
    size_t *starts = calloc((size_t)lzw.phrases_max + 1, sizeof *starts);
    if (!starts)
        return -ENOMEM;
    struct bit_reader bits = {.in = cursor_over(text)};
    uint32_t phrases = 0;
    for (size_t at = 0; at < lzw.count && !bits.in.failed;) {
        starts[phrases] = at;
        uint32_t code = (uint32_t)bits_get(&bits, width_for(lzw.alphabet + phrases));
        if (code < lzw.alphabet) {
            lzw.symbols[at++] = code;
        } else if (code - lzw.alphabet < phrases) {
            const size_t *span = &starts[code - lzw.alphabet];
            for (size_t from = span[0]; from <= span[1] && at < lzw.count; from++)
                lzw.symbols[at++] = lzw.symbols[from];
        } else {
            cursor_fail(&bits.in);
        }
        phrases = phrases == lzw.phrases_max ? 0 : phrases + 1;
    }
    free(starts);
    return cursor_done(&bits.in) ? 0 : -EDAMAGED;
}

static struct lzw over_words(const struct word_model *model)
{
    return (struct lzw){(uint32_t)model->word_count, WORD_PHRASES, model->symbols,
                        model->symbol_count};
}

static int encode_words(struct word_model *model, struct coded *coded)
{
    return encode(over_words(model), &coded->text);
}

static int decode_words(struct bytes text, struct cursor *parameters, struct word_model *model)
{
    (void)parameters;
    return decode(over_words(model), text);
}

/* The caller frees `symbols`, which is NULL without memory. */
static struct lzw over_characters(size_t count)
{
    return (struct lzw){256, CHARACTER_PHRASES, calloc(count + 1, sizeof(uint32_t)), count};
}

static int encode_characters(struct bytes plain, struct coded *coded)
{
    struct lzw lzw = over_characters(plain.size);
    if (!lzw.symbols)
        return -ENOMEM;
    for (size_t i = 0; i < plain.size; i++)
        lzw.symbols[i] = plain.data[i];
    buffer_put_varint(&coded->text, plain.size);
    int status = encode(lzw, &coded->text);
    free(lzw.symbols);
    return status;
}

static int decode_characters(const struct coded *coded, struct buffer *plain)
{
    struct cursor in = cursor_over(buffer_bytes(&coded->text));
    struct lzw lzw = over_characters(cursor_varint32(&in));
    uint8_t *out = buffer_reserve(plain, lzw.count + 1);
    int status = lzw.symbols && out ? decode(lzw, cursor_bytes(&in, in.left)) : -ENOMEM;
    if (!status) {
        for (size_t i = 0; i < lzw.count; i++)
            out[i] = (uint8_t)lzw.symbols[i];
        plain->size += lzw.count;
    }
    free(lzw.symbols);
    return status;
}

const struct code code_word_lzw = {"lzw_word", "LZW on words", .encode_symbols = encode_words,
                                   .decode_symbols = decode_words};
const struct code code_character_lzw = {"lzw_char", "LZW on characters",
                                        .encode_bytes = encode_characters,
                                        .decode_bytes = decode_characters};
