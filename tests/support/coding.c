#include "tests/support/coding.h"

#include "codec/train.h"
#include "tests/support/testing.h"

#include <inttypes.h>
#include <string.h>

static struct bytes take_block(struct bytes *rest)
{
    struct bytes block = {rest->data, block_cut(*rest)};
    *rest = (struct bytes){rest->data + block.size, rest->size - block.size};
    return block;
}

struct vocab *coding_train(struct bytes text)
{
    struct trainer *trainer;
    struct vocab *vocab;
    assert_ok(trainer_create(&trainer));
    for (struct bytes rest = text; rest.size > 0;)
        assert_ok(trainer_add(trainer, take_block(&rest)));
    assert_ok(trainer_finish(trainer, text.size, NULL, &vocab));
    trainer_destroy(trainer);
    return vocab;
}

struct vocab *coding_reload(const struct vocab *vocab)
{
    struct buffer saved = {0};
    struct vocab *loaded;
    assert_ok(vocab_save(vocab, &saved));
    assert_ok(vocab_load(buffer_bytes(&saved), &loaded));
    buffer_clear(&saved);
    assert_ok(vocab_save_growth(vocab, vocab_trained_size(vocab), vocab_size(vocab), &saved));
    assert_ok(vocab_load_growth(loaded, buffer_bytes(&saved)));
    buffer_free(&saved);
    return loaded;
}

struct block coding_round_trip(struct block_coder *coder, struct vocab *vocab, unsigned options,
                               struct bytes plain, struct buffer *stored)
{
    struct block block;
    uint8_t decoded[BLOCK_PLAIN_MAX];
    buffer_clear(stored);
    assert_ok(block_encode(coder, vocab, options, plain, stored));
    assert_in_range(stored->size, 1, plain.size + BLOCK_OVERHEAD_MAX);
    assert_ok(block_parse(buffer_bytes(stored), &block));
    assert_int_equal(block.plain_size, plain.size);
    assert_ok(block_decode(coder, vocab, &block, 0, block.plain_size, decoded));
    assert_ok(memcmp(decoded, plain.data, plain.size));
    return block;
}

size_t coding_stored_size(struct vocab *vocab, bool grow, struct bytes text)
{
    struct block_coder *coder;
    struct buffer stored = {0};
    size_t size = 0;
    assert_ok(block_coder_create(&coder));
    while (text.size > 0) {
        coding_round_trip(coder, vocab, grow ? BLOCK_GROW : BLOCK_THOROUGH, take_block(&text),
                          &stored);
        size += stored.size;
    }
    block_coder_destroy(coder);
    buffer_free(&stored);
    return size;
}

static void put_hex(struct random *random, const char *before, int digits, struct buffer *out)
{
    buffer_printf(out, "%s%0*" PRIx64, before, digits, random_next(random) >> (64 - 4 * digits));
}

void coding_log_text(struct random *random, size_t size, struct buffer *out)
{
    static const char *const events[] = {"INFO stored object", "INFO cache miss for key",
                                         "WARN slow reply from origin for"};
    size_t end = out->size + size;
    for (size_t time = 0; out->size < end && !out->failed; time += random_below(random, 50)) {
        buffer_printf(out, "%02zu:%02zu:%02zu.%03zu %s", time / 3600000, time / 60000 % 60,
                      time / 1000 % 60, time % 1000, events[random_below(random, 3)]);
        put_hex(random, " ", 16, out);
        put_hex(random, "", 16, out);
        put_hex(random, " request=", 8, out);
        for (int group = 0; group < 3; group++)
            put_hex(random, "-", 4, out);
        put_hex(random, "-", 12, out);
        buffer_put_u8(out, '\n');
    }
    assert_ok(buffer_status(out));
    out->size = end;
}

struct number_source {
    const char *before, *after;
    uint64_t value, limit;
    unsigned kind, width;
};

static struct number_source any_number_source(struct random *random)
{
    static const char *const befores[] = {"", "", "", "", "-", "id", "é", "sevenxx", "eightxxx"};
    static const char *const afters[] = {"", "", "", "", ".5", "K", "_", "北", "x1", "sevenxx"};
    struct number_source source = {.before = befores[random_below(random, 9)], .limit = 1};
    source.after = afters[random_below(random, 10)];
    source.kind = (unsigned)random_below(random, 5);
    source.width = random_below(random, 3) ? 1 : (unsigned)random_below(random, 22);
    for (size_t digits = 1 + random_below(random, 1 + random_below(random, 19)); digits--;)
        source.limit *= 10;
    source.value = random_next(random) % source.limit;
    return source;
}

static uint64_t next_number(struct random *random, struct number_source *source)
{
    uint64_t any = random_next(random), small = random_below(random, 50);
    const uint64_t by_kind[] = {source->value + small, source->value + source->limit - 1, any,
                                small ? source->value : any, any >> random_below(random, 64)};
    return source->value = by_kind[source->kind] % source->limit;
}

void coding_number_text(struct random *random, size_t size, struct buffer *out)
{
    static const char *const gaps[] = {",", "\t", " ", " took ", "\", \"n\": "};
    struct number_source sources[12];
    size_t count = 1 + random_below(random, 12), end = out->size + size;
    const char *gap = gaps[random_below(random, 5)];
    for (size_t i = 0; i < 12; i++)
        sources[i] = i < count ? any_number_source(random) : (struct number_source){.limit = 1};
    while (out->size < end && !out->failed) {
        size_t fields = random_below(random, 40) ? count : random_below(random, count);
        for (struct number_source *source = sources; source < sources + fields; source++)
            buffer_printf(out, "%s%s%0*" PRIu64 "%s", source > sources ? gap : "", source->before,
                          (int)source->width, next_number(random, source), source->after);
        buffer_put_u8(out, '\n');
    }
    assert_ok(buffer_status(out));
    out->size = end;
}

void coding_awkward_text(struct random *random, size_t size, struct buffer *out)
{
    static const char *const pieces[] = {" ",
                                         " ",
                                         " ",
                                         "a",
                                         "b",
                                         "_",
                                         "7",
                                         "word",
                                         "word ",
                                         "\n",
                                         "\r\n",
                                         "\t",
                                         "-",
                                         "é",
                                         "я",
                                         "北",
                                         "か",
                                         "ก",
                                         "한",
                                         "—",
                                         "“",
                                         "\xF0\x9F\x98\x80",
                                         "\xF0\xA0\x80\x80",
                                         "\xF0\x90\x90\x80",
                                         "a\xE9",
                                         "a\xC3",
                                         "a\xE2\x80",
                                         "words \xED\xA0\x80",
                                         "words \xC0\x80",
                                         "some more words "};
    size_t end = out->size + size;
    while (out->size < end && !out->failed) {
        const char *piece = pieces[random_below(random, sizeof pieces / sizeof *pieces)];
        size_t times = random_below(random, 200) ? 1 : random_below(random, 300);
        while (times-- > 0)
            buffer_put_string(out, piece);
    }
    assert_ok(buffer_status(out));
    out->size = end;
}
