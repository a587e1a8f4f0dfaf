/* Takes the input as a saved vocabulary, and as growth of a small sound one. Whatever loads must
 * save and load again, and must code text without loss. */
#include "codec/block.h"
#include "codec/error.h"
#include "codec/vocab_tables.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* s = 128; both escapes, a newline and the word "a". */
static const uint8_t small_vocab[] = {128, 4, 0, 1, 2, 0, 0, 1, '\n', 0, 0, 1, 'a'};

static void require(bool condition)
{
    if (!condition)
        abort();
}

static void check_saving(const struct vocab *vocab)
{
    struct buffer trained = {0}, grown = {0};
    struct vocab *copy;
    uint32_t size = vocab_size(vocab);
    require(!vocab_save(vocab, &trained));
    require(!vocab_save_growth(vocab, vocab_trained_size(vocab), size, &grown));
    require(!vocab_load(buffer_bytes(&trained), &copy));
    require(!vocab_load_growth(copy, buffer_bytes(&grown)) && vocab_size(copy) == size);
    require(memcmp(vocab_tables(vocab)->links, vocab_tables(copy)->links,
                   size * sizeof(struct vocab_link)) == 0);
    vocab_destroy(copy);
    buffer_free(&trained);
    buffer_free(&grown);
}

/* Codes the text of the entries themselves, so that they are all matched. */
static void check_coding(struct vocab *vocab)
{
    static struct block_coder *coder;
    static uint8_t decoded[BLOCK_PLAIN_MAX];
    struct buffer text = {0}, stored = {0};
    struct block block;
    for (uint32_t rank = 0; rank < vocab_size(vocab) && text.size < 4096; rank++) {
        struct bytes entry = vocab_text(vocab_tables(vocab), rank);
        buffer_put(&text, entry.data, entry.size);
        buffer_put_u8(&text, ' ');
    }
    require(coder || !block_coder_create(&coder));
    require(text.data && !block_encode(coder, vocab, false, buffer_bytes(&text), &stored) &&
            !block_parse(buffer_bytes(&stored), &block) &&
            !block_decode(coder, vocab, &block, 0, block.plain_size, decoded) &&
            memcmp(decoded, text.data, text.size) == 0);
    buffer_free(&text);
    buffer_free(&stored);
}

static void check(int result, struct vocab *vocab)
{
    require(result == 0 || result == -EDAMAGED);
    if (result == 0) {
        check_saving(vocab);
        check_coding(vocab);
    }
    vocab_destroy(vocab);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct vocab *vocab = NULL;
    int result = vocab_load((struct bytes){data, size}, &vocab);
    check(result, vocab);

    struct buffer growth = {0};
    require(!vocab_load((struct bytes){small_vocab, sizeof small_vocab}, &vocab));
    buffer_put_varint(&growth, vocab_size(vocab));
    buffer_put(&growth, data, size);
    check(vocab_load_growth(vocab, buffer_bytes(&growth)), vocab);
    buffer_free(&growth);
    return 0;
}
