#include "codec/error.h"
#include "codec/train.h"
#include "codec/vocab_format.h"

#include "tests/support/coding.h"
#include "tests/support/testing.h"

#include <string.h>
#include <zstd.h>

static void assert_same_entries(const struct vocab *a, const struct vocab *b)
{
    assert_int_equal(vocab_size(a), vocab_size(b));
    assert_int_equal(vocab_trained_size(a), vocab_trained_size(b));
    assert_int_equal(vocab_code(a).s, vocab_code(b).s);
    const struct vocab_tables *left = vocab_tables(a), *right = vocab_tables(b);
    assert_memory_equal(left->links, right->links, vocab_size(a) * sizeof *left->links);
    assert_memory_equal(left->shapes, right->shapes, vocab_size(a) * sizeof *left->shapes);
    for (uint32_t rank = 0; rank < vocab_size(a); rank++)
        assert_memory_equal(vocab_text(left, rank).data, vocab_text(right, rank).data,
                            (size_t)left->shapes[rank].plain_size + left->shapes[rank].escapes);
}

static struct vocab *train_on_random_text(struct random *random, size_t size)
{
    struct buffer text = {0};
    random_text(random, size, &text);
    struct vocab *vocab = coding_train(buffer_bytes(&text));
    buffer_free(&text);
    return vocab;
}

static void growth_saved_in_pieces_of_any_size_loads_back(void **state)
{
    (void)state;
    struct random random = random_seeded(5);
    struct vocab *vocab = train_on_random_text(&random, 400000);
    struct vocab *copy = coding_reload(vocab);
    struct buffer text = {0}, saved = {0};
    random_text(&random, 400000, &text);
    coding_awkward_text(&random, 100000, &text);
    coding_stored_size(vocab, true, buffer_bytes(&text));
    assert_true(vocab_size(vocab) > vocab_size(copy) + 1000);

    /* The copy has encoder tables from before its growth, and must bring them up to date. */
    coding_stored_size(copy, false, bytes_of_string("some text"));
    for (uint32_t count = 0; vocab_size(copy) < vocab_size(vocab); count = 2 * count + 1) {
        uint32_t first = vocab_size(copy), left = vocab_size(vocab) - first;
        buffer_clear(&saved);
        assert_ok(vocab_save_growth(vocab, first, first + (count < left ? count : left), &saved));
        assert_ok(vocab_load_growth(copy, buffer_bytes(&saved)));
        assert_code(vocab_load_growth(copy, buffer_bytes(&saved)), count ? -EDAMAGED : 0);
    }
    assert_same_entries(vocab, copy);
    assert_int_equal(coding_stored_size(copy, false, buffer_bytes(&text)),
                     coding_stored_size(vocab, false, buffer_bytes(&text)));
    vocab_destroy(vocab);
    vocab_destroy(copy);
    buffer_free(&text);
    buffer_free(&saved);
}

/* `vocab` has not expanded its entries, and `expanded` is the same vocabulary. */
static void assert_passing_cell(const struct vocab *vocab, const struct vocab *expanded,
                                uint32_t rank, struct buffer *scratch)
{
    const struct vocab_tables *tables = vocab_tables(expanded);
    struct vocab_cells cells;
    assert_ok(vocab_cells_of(vocab, (struct vocab_ranks){&rank, 1}, 0, scratch, &cells));
    assert_ptr_not_equal(cells.indexes, &rank);
    const struct vocab_cell *cell = &cells.cells[cells.indexes[0]];
    assert_int_equal(cell->size, tables->cells[rank].size);
    assert_int_equal(cell->flags, tables->cells[rank].flags);
    assert_memory_equal(
        cell->flags & VOCAB_OUTLINE ? cells.text + cell->outline.text_offset : cell->text,
        vocab_text(tables, rank).data, (size_t)cell->size + tables->shapes[rank].escapes);
}

static void entries_are_the_same_before_and_after_all_are_expanded(void **state)
{
    (void)state;
    struct random random = random_seeded(7);
    struct buffer text = {0}, scratch = {0};
    coding_log_text(&random, 100000, &text);
    coding_awkward_text(&random, 100000, &text);
    random_text(&random, 200000, &text);
    struct vocab *expanded = coding_train(buffer_bytes(&text)), *vocab = NULL;
    size_t spent = SIZE_MAX, with_escapes = 0;
    for (uint32_t rank = 0; rank < vocab_size(expanded); rank++) {
        if (spent > vocab_size(expanded)) {
            vocab_destroy(vocab);
            vocab = coding_reload(expanded);
            spent = 0;
        }
        assert_passing_cell(vocab, expanded, rank, &scratch);
        struct vocab_packed_shape shape = vocab_grammar(vocab)->shapes[rank];
        spent += (size_t)shape.plain_size + shape.escapes;
        with_escapes += shape.escapes && shape.plain_size;
    }
    assert_true(with_escapes > 0);

    uint32_t rank = vocab_size(vocab);
    struct vocab_ranks one = {&rank, 1};
    struct vocab_cells cells;
    assert_code(vocab_cells_of(vocab, one, 0, &scratch, &cells), -EDAMAGED);
    for (rank = 0; rank < vocab_size(vocab); rank++)
        assert_ok(vocab_cells_of(vocab, one, 0, &scratch, &cells));
    assert_ptr_equal(cells.cells, vocab_grammar(vocab)->cells);
    assert_same_entries(vocab, expanded);
    vocab_destroy(vocab);
    vocab_destroy(expanded);
    buffer_free(&text);
    buffer_free(&scratch);
}

static void a_vocabulary_that_takes_two_threads_loads_back(void **state)
{
    (void)state;
    struct buffer text = {0};
    for (unsigned i = 0; i < 120000; i++)
        buffer_printf(&text, "w%c%c%c%c%s", 'a' + i % 40000 % 25, 'a' + i % 40000 / 25 % 25,
                      'a' + i % 40000 / 625 % 25, 'a' + i % 40000 / 15625, i % 8 ? " " : ".\n");
    struct vocab *vocab = coding_train(buffer_bytes(&text)), *copy = coding_reload(vocab);
    assert_true(vocab_size(vocab) > 40000);
    assert_same_entries(vocab, copy);
    vocab_destroy(vocab);
    vocab_destroy(copy);
    buffer_free(&text);
}

/* The bytes of docs/format-blocks.md's example. */
static const uint8_t example_vocab[] = {128, 6,   0,   1, 2, 0, 0,   1,   '\n', 0,   0,
                                        2,   't', 'o', 0, 0, 2, 'b', 'e', 90,   0x83};
static const uint8_t example_block[] = {0x0A, 15, 1, 1, 4, 0x85, 0x80, 0x85, 0x82, 'o', 'r', '\n'};

static void the_documented_example_decodes(void **state)
{
    (void)state;
    struct vocab *vocab;
    struct block_coder *coder;
    struct buffer bytes = {0};
    assert_ok(vocab_load((struct bytes){example_vocab, sizeof example_vocab}, &vocab));
    assert_ok(block_coder_create(&coder));
    coding_round_trip(coder, vocab, false, bytes_of_string("to be or to be\n"), &bytes);
    assert_int_equal(bytes.size, sizeof example_block);
    assert_memory_equal(bytes.data, example_block, sizeof example_block);
    buffer_free(&bytes);
    block_coder_destroy(coder);
    vocab_destroy(vocab);
}

static int load_growth(struct vocab *vocab, size_t count, const uint8_t *entries, size_t size)
{
    struct buffer saved = {0};
    buffer_put_varint(&saved, vocab_size(vocab));
    buffer_put_varint(&saved, count);
    buffer_put_u8(&saved, LAYOUT_MIXED);
    buffer_put(&saved, entries, size);
    int result = vocab_load_growth(vocab, buffer_bytes(&saved));
    buffer_free(&saved);
    return result;
}

static void entries_that_make_no_sense_are_refused(void **state)
{
    (void)state;
    enum {
        BY_CODEWORDS = OPERATION_PHRASE + (REFERENCES + 1) * WAY_CODEWORD * DENSE_CODEWORD_MAX
    };
    struct vocab *vocab;
    assert_ok(vocab_load((struct bytes){example_vocab, sizeof example_vocab}, &vocab));
    const uint8_t cycle[] = {BY_CODEWORDS, 0x87, 0x83, BY_CODEWORDS, 0x83, 0x86};
    const uint8_t two_tokens[] = {OPERATION_TOKEN, 0, 2, 'a', '-'};
    assert_code(load_growth(vocab, 2, cycle, sizeof cycle), -EDAMAGED);
    assert_code(load_growth(vocab, 1, cycle, 3), -EDAMAGED);
    assert_code(load_growth(vocab, 1, two_tokens, sizeof two_tokens), -EDAMAGED);
    assert_code(load_growth(vocab, VOCAB_SIZE_MAX, cycle, 0), -EDAMAGED);
    /* "to be" doubles five times to 191 bytes, and no more. */
    for (uint8_t last = 0x85; last <= 0x8A; last++) {
        const uint8_t doubled[] = {BY_CODEWORDS, last, last};
        assert_code(load_growth(vocab, 1, doubled, sizeof doubled), last < 0x8A ? 0 : -EDAMAGED);
    }
    assert_int_equal(vocab_text(vocab_tables(vocab), vocab_size(vocab) - 1).size, 191);
    vocab_destroy(vocab);

    const uint8_t no_newline[] = {128, 2, 0, OPERATION_ESCAPE_WORD, OPERATION_ESCAPE_OTHER};
    assert_code(vocab_load((struct bytes){no_newline, sizeof no_newline}, &vocab), -EDAMAGED);
    for (size_t size = 0; size < sizeof example_vocab; size++)
        assert_code(vocab_load((struct bytes){example_vocab, size}, &vocab), -EDAMAGED);
}

/* Growth of 100 word escapes, whose operations are stored in so many zstd frames. */
static int load_escapes_in_frames(size_t frames)
{
    uint8_t operations[100], packed[100];
    memset(operations, OPERATION_ESCAPE_WORD, sizeof operations);
    size_t size = 0;
    for (size_t i = 0; i < frames; i++)
        size += ZSTD_compress(packed + size, sizeof packed - size, operations, 100 / frames, 1);
    struct vocab *vocab;
    struct buffer saved = {0};
    assert_ok(vocab_load((struct bytes){example_vocab, sizeof example_vocab}, &vocab));
    buffer_put(&saved, (const uint8_t[]){(uint8_t)vocab_size(vocab), 100, LAYOUT_STREAMS, 100}, 4);
    buffer_put_sized(&saved, (struct bytes){packed, size});
    buffer_put(&saved, (const uint8_t[2 * (STREAMS - 1)]){0}, 2 * (size_t)(STREAMS - 1));
    int result = vocab_load_growth(vocab, buffer_bytes(&saved));
    buffer_free(&saved);
    vocab_destroy(vocab);
    return result;
}

static void a_compressed_stream_must_be_one_frame(void **state)
{
    (void)state;
    assert_ok(load_escapes_in_frames(1));
    assert_code(load_escapes_in_frames(2), -EDAMAGED);
}

static void any_sample_trains_and_leaves_room_to_grow(void **state)
{
    (void)state;
    const char *const samples[] = {"", "a", "\n", "\x01\x02\x03", "a a a a a a a a a a a a a a a"};
    for (size_t i = 0; i < sizeof samples / sizeof *samples; i++) {
        struct vocab *vocab = coding_train(bytes_of_string(samples[i]));
        assert_true(vocab_capacity(vocab) > 1000000);
        coding_stored_size(vocab, false, bytes_of_string("Any text,\n\tat all: 北京.\n"));
        struct vocab *copy = coding_reload(vocab);
        assert_same_entries(vocab, copy);
        vocab_destroy(vocab);
        vocab_destroy(copy);
    }
}

static void training_stops_when_asked(void **state)
{
    (void)state;
    struct trainer *trainer;
    struct vocab *vocab = NULL;
    atomic_bool stop = true;
    assert_ok(trainer_create(&trainer));
    assert_ok(trainer_add(trainer, bytes_of_string("some text")));
    assert_code(trainer_finish(trainer, 9, &stop, &vocab), -ECANCELED);
    assert_null(vocab);
    trainer_destroy(trainer);
}

static void the_phrases_of_a_rare_word_have_neighbouring_ranks(void **state)
{
    (void)state;
    struct random random = random_seeded(6);
    struct buffer text = {0};
    for (size_t line = 0; line < 160; line++) {
        random_text(&random, 10000, &text);
        buffer_printf(&text, "\n%c Queequeg %c\n", (int)('a' + line % 20), (int)('a' + line % 20));
        for (int letter = 'a'; letter < 'u'; letter++)
            buffer_printf(&text, "%c;%c;", letter, letter);
    }
    struct vocab *vocab = coding_train(buffer_bytes(&text));
    size_t found = 0, runs = 0;
    bool in_run = false;
    for (uint32_t rank = 0; rank < vocab_size(vocab); rank++) {
        struct bytes entry = vocab_text(vocab_tables(vocab), rank);
        bool holds = memmem(entry.data, entry.size, "Queequeg", 8);
        found += holds;
        runs += holds && !in_run;
        in_run = holds;
    }
    assert_true(found >= 20);
    assert_in_range(runs, 1, found / 4);
    vocab_destroy(vocab);
    buffer_free(&text);
}

static void *make_one(const struct vocab *vocab)
{
    (void)vocab;
    return malloc(1);
}

static void *make_nothing(const struct vocab *vocab)
{
    (void)vocab;
    return NULL;
}

static void each_kind_of_attachment_is_made_once(void **state)
{
    (void)state;
    struct vocab *vocab = coding_train(bytes_of_string(""));
    void *value = vocab_attachment(vocab, make_one, free);
    assert_non_null(value);
    assert_null(vocab_attachment(vocab, make_nothing, free));
    assert_ptr_equal(vocab_attachment(vocab, make_one, free), value);
    vocab_destroy(vocab);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(growth_saved_in_pieces_of_any_size_loads_back),
        cmocka_unit_test(entries_are_the_same_before_and_after_all_are_expanded),
        cmocka_unit_test(a_vocabulary_that_takes_two_threads_loads_back),
        cmocka_unit_test(the_documented_example_decodes),
        cmocka_unit_test(entries_that_make_no_sense_are_refused),
        cmocka_unit_test(a_compressed_stream_must_be_one_frame),
        cmocka_unit_test(any_sample_trains_and_leaves_room_to_grow),
        cmocka_unit_test(training_stops_when_asked),
        cmocka_unit_test(the_phrases_of_a_rare_word_have_neighbouring_ranks),
        cmocka_unit_test(each_kind_of_attachment_is_made_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
