#include "tests/support/random.h"

#include <stdlib.h>

#define PICK(random, items) ((items)[random_below(random, sizeof(items) / sizeof *(items))])

struct random random_seeded(uint64_t seed)
{
    const char *shift = getenv("SCDC_TEST_SEED");
    return (struct random){seed + (shift ? strtoull(shift, NULL, 0) << 20 : 0)};
}

/* SplitMix64. */
uint64_t random_next(struct random *random)
{
    uint64_t mixed = random->state += 0x9e3779b97f4a7c15;
    mixed = (mixed ^ (mixed >> 30)) * 0xbf58476d1ce4e5b9;
    mixed = (mixed ^ (mixed >> 27)) * 0x94d049bb133111eb;
    return mixed ^ (mixed >> 31);
}

size_t random_below(struct random *random, size_t bound)
{
    return bound ? (size_t)(random_next(random) % bound) : 0;
}

void random_bytes(struct random *random, size_t size, struct buffer *out)
{
    size_t end = out->size + size;
    while (out->size < end && !out->failed)
        buffer_put_u64(out, random_next(random));
    if (!out->failed)
        out->size = end;
}

/* The same number gives the same word under every seed, so that texts share a vocabulary. */
static void put_word(size_t number, struct buffer *out)
{
    static const char *const latin[] = {"a",  "the", "in", "or", "ka",  "mi",  "ne", "st", "ul",
                                        "ve", "qu",  "on", "ar", "ish", "ing", "ed", "Wh", "Ro"};
    static const char *const exotic[] = {"мо", "ск", "ВА", "é", "ß", "北",
                                         "京", "雨", "_",  "7", "X"};
    struct random letters = {number};
    bool plain = number < 50 || random_below(&letters, 12) != 0;
    size_t syllables = (number > 150 ? 3U : number > 12 ? 2U : 1U) + random_below(&letters, 2);
    while (syllables--)
        buffer_put_string(out, plain || random_below(&letters, 3) == 0 ? PICK(&letters, latin)
                                                                       : PICK(&letters, exotic));
}

static void put_item(struct random *random, struct buffer *out)
{
    size_t number = random_below(random, (size_t)2 << random_below(random, 14));
    size_t choice = random_below(random, 100);
    if (choice == 0) {
        buffer_printf(out, "%llx", (unsigned long long)random_next(random));
        return;
    }
    put_word(number, out);
    for (size_t i = 1; choice < 25 && i <= 1 + number % 3; i++) {
        buffer_put_u8(out, ' ');
        put_word((number * 31 + i * 7) % 400, out);
    }
}

void random_text(struct random *random, size_t size, struct buffer *out)
{
    static const char *const marks[] = {", ",   ". ",  "\n", "\n",    "\n",     ".\n\n",
                                        "\r\n", "  ",  "-",  "(",     ");\n\t", " = ",
                                        "’",    " — ", ".",  "\n    "};
    size_t end = out->size + size;
    while (out->size < end && !out->failed) {
        put_item(random, out);
        buffer_put_string(out, random_below(random, 4) ? " " : PICK(random, marks));
    }
    if (!out->failed)
        out->size = end;
}
