/* Takes the input both as a stored block, which may be refused, and as plain bytes, which must read
 * back. The block made from those is then changed as the input says, and read again. The same is
 * done with a table whose numbers come from the input. */
#include "codec/block.h"
#include "codec/error.h"
#include "codec/numbers/find.h"
#include "codec/train.h"
#include "tests/support/random.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static struct vocab *vocab;
static struct block_coder *coder;
static uint8_t plain[BLOCK_PLAIN_MAX];

static void require(bool condition)
{
    if (!condition)
        abort();
}

static void set_up(void)
{
    struct random random = {1};
    struct buffer text = {0};
    struct trainer *trainer;
    random_text(&random, BLOCK_PLAIN_MAX, &text);
    require(!trainer_create(&trainer) && !trainer_add(trainer, buffer_bytes(&text)));
    buffer_clear(&text);
    for (unsigned row = 0; row < 5000; row++)
        buffer_printf(&text, "%u,%u\n", row, 7 * row);
    require(!trainer_add(trainer, buffer_bytes(&text)) &&
            !trainer_finish(trainer, text.size, NULL, &vocab) && !block_coder_create(&coder));
    require(vocab_has_columns(vocab));
    trainer_destroy(trainer);
    /* Growth brings phrases with escapes in them. */
    for (int round = 0; round < 4; round++) {
        struct buffer stored = {0};
        buffer_clear(&text);
        random_text(&random, BLOCK_PLAIN_MAX, &text);
        require(!block_encode(coder, vocab, BLOCK_GROW, buffer_bytes(&text), &stored));
        buffer_free(&stored);
    }
    buffer_free(&text);
}

static bool passed(int result)
{
    require(result == 0 || result == -EDAMAGED);
    return result == 0;
}

/* In the columns that the coder has open. */
static void find_digits(void)
{
    static uint8_t marks[BLOCK_PLAIN_MAX], ordered[BLOCK_PLAIN_MAX];
    struct digit_matcher matcher;
    digit_matcher_init(&matcher, &(struct digit_pattern){.value = 12, .digits = 2});
    if (passed(column_mark_digits(block_columns(coder), &matcher, 1, marks)) &&
        passed(block_read_order(coder)))
        passed(column_order_marks(block_columns(coder), marks, ordered));
}

/* Returns the size of the plain bytes, or 0 if the block is damaged. */
static size_t read_block(struct bytes stored)
{
    struct block block;
    struct bytes spelled;
    struct block_position step;
    if (!passed(block_parse(stored, &block)))
        return 0;
    if (block.spelled_form == SPELLED_COLUMNS) {
        if (passed(block_spelled_among(coder, &block, &(struct column_filter){{{6}}}, &spelled)))
            find_digits();
        passed(block_spelled_range(coder, &block, block.spelled_count / 2, 4, &spelled));
    }
    if (passed(block_spelled(coder, &block, &spelled)))
        require(spelled.size == 0 || spelled.data[spelled.size - 1] == '\n');
    for (uint32_t at = 0; at < block.payload.size; at += BLOCK_STEP - 1) {
        if (passed(block_step_before(&block, vocab_code(vocab), at, &step)))
            require(step.coded_offset <= at && step.plain_offset < block.plain_size);
    }
    passed(block_decode(coder, vocab, &block, block.plain_size / 2, block.plain_size / 4, plain));
    return passed(block_decode(coder, vocab, &block, 0, block.plain_size, plain)) ? block.plain_size
                                                                                  : 0;
}

/* `choices` has three bytes. */
static void write_and_read(struct bytes text, const uint8_t *choices)
{
    struct buffer stored = {0};
    require(!block_encode(coder, vocab, choices[2] % 2 ? BLOCK_THOROUGH : 0, text, &stored));
    require(read_block(buffer_bytes(&stored)) == text.size &&
            memcmp(plain, text.data, text.size) == 0);
    stored.data[(choices[0] + 256U * choices[1]) % stored.size] ^= choices[2];
    read_block(buffer_bytes(&stored));
    buffer_free(&stored);
}

/* Each byte changes one of three numbers, and says how wide it is written. */
static void make_table(struct bytes input, struct buffer *table)
{
    unsigned long long values[3] = {0};
    for (size_t i = 0; i < 150 + input.size && table->size < BLOCK_PLAIN_MAX - 32; i++) {
        unsigned byte = input.data[i % input.size];
        unsigned long long *value = &values[i % 3];
        *value = byte < 128 ? *value + byte : byte < 192 ? *value << byte % 8 : *value >> byte % 64;
        buffer_printf(table, "%0*llu%s", byte % 32 ? 1 : (int)byte / 12, *value,
                      i % 3 == 2 ? "K\n" : ",");
    }
    require(!table->failed);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!vocab)
        set_up();
    read_block((struct bytes){data, size});
    if (size < 3 || size > BLOCK_PLAIN_MAX)
        return 0;
    struct buffer table = {0};
    make_table((struct bytes){data + 2, size - 2}, &table);
    write_and_read((struct bytes){data, size}, data);
    write_and_read(buffer_bytes(&table), data);
    buffer_free(&table);
    return 0;
}
