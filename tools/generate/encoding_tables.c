/* Prints the C source of the tables that fs/search/text/encoding_tables.h describes, by asking
 * iconv about every sequence of bytes. It runs on the build machine and needs only the C library.
 */
#include "fs/search/text/encoding_tables.h"
#include "codec/search/fold.h"

#include <err.h>
#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <string.h>

enum {
    SEQUENCE_MAX = 4
};

struct generator {
    const char *encoding;
    iconv_t converter;
    uint8_t sequence[SEQUENCE_MAX];
    uint32_t state_count;
    uint32_t hashes[ENCODING_STATES_MAX];
    uint32_t transitions[ENCODING_STATES_MAX][256];
};

/* Where a sequence leads, and what the sum must be on arriving there. */
struct outcome {
    uint32_t state, sum;
};

/* Returns the state that has these transitions, adding it if it is new. */
static uint32_t intern_state(struct generator *generator, const uint32_t transitions[256])
{
    uint32_t hash = 0, state = ENCODING_DONE + 1;
    for (size_t byte = 0; byte < 256; byte++)
        hash += transitions[byte] * (2 * (uint32_t)byte + 1);
    for (; state < generator->state_count; state++)
        if (generator->hashes[state] == hash &&
            memcmp(generator->transitions[state], transitions, sizeof(uint32_t[256])) == 0)
            return state;
    if (state == ENCODING_STATES_MAX)
        errx(1, "%s needs too many states", generator->encoding);
    memcpy(generator->transitions[state], transitions, sizeof(uint32_t[256]));
    generator->hashes[state] = hash;
    return generator->state_count++;
}

static struct outcome explore(struct generator *generator, size_t length);

/* Converts the first `length` bytes of the sequence. */
static struct outcome try_sequence(struct generator *generator, size_t length)
{
    uint8_t utf8[2 * CHARACTER_SIZE_MAX];
    char *from = (char *)generator->sequence, *to = (char *)utf8;
    size_t left = length, room = sizeof utf8;
    if (iconv(generator->converter, &from, &left, &to, &room) == (size_t)-1)
        return errno == EINVAL && length < SEQUENCE_MAX ? explore(generator, length)
                                                        : (struct outcome){ENCODING_INVALID, 0};
    uint32_t code_point;
    size_t size = sizeof utf8 - room;
    if (size == 0 || character_decode(utf8, size, &code_point) != size)
        errx(1, "%s has a sequence that is not one character", generator->encoding);
    return (struct outcome){ENCODING_DONE, code_point};
}

/* Makes the state that follows the first `length` bytes of the sequence. Its addends are relative
 * to its first character, so that states which differ only by an offset are equal. */
static struct outcome explore(struct generator *generator, size_t length)
{
    /* Only GB18030 has a fourth byte, always a digit. Trying the others would take seconds. */
    bool is_fourth = length == SEQUENCE_MAX - 1;
    uint32_t transitions[256] = {0}, base = 0;
    for (unsigned byte = is_fourth ? '0' : 0; byte <= (is_fourth ? '9' : 255U); byte++) {
        generator->sequence[length] = (uint8_t)byte;
        struct outcome next = try_sequence(generator, length + 1);
        if (length > 0 && base == 0)
            base = next.sum;
        bool leads_to_character = next.state == ENCODING_DONE || next.sum != 0;
        uint32_t addend = leads_to_character ? (next.sum - base) & ENCODING_SUM_MASK : 0;
        transitions[byte] = next.state << ENCODING_SUM_BITS | addend;
    }
    return (struct outcome){intern_state(generator, transitions), base};
}

static uint32_t add_encoding(struct generator *generator, const char *encoding)
{
    generator->encoding = encoding;
    generator->converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)generator->converter == -1) {
        warnx("iconv lacks %s here, so --encoding will refuse it", encoding);
        return ENCODING_INVALID;
    }
    uint32_t state = explore(generator, 0).state;
    iconv_close(generator->converter);
    return state;
}

int main(void)
{
    static struct generator generator = {.state_count = ENCODING_DONE + 1};
    puts("/* Made by tools/generate/encoding_tables.c. */\n"
         "#include \"fs/search/text/encoding_tables.h\"\n"
         "const uint16_t encoding_first_states[] = {");
    for (size_t i = 0; i < LEGACY_ENCODING_COUNT; i++)
        printf("%u,", add_encoding(&generator, legacy_encodings[i].name));
    puts("};\nconst uint32_t encoding_transitions[][256] = {");
    for (size_t state = 0; state < generator.state_count; state++)
        for (size_t byte = 0; byte < 256; byte++)
            printf("%s%uU%s", byte == 0 ? "{" : "", generator.transitions[state][byte],
                   byte == 255 ? "},\n" : ",");
    puts("};");
    return fflush(stdout) != 0 || ferror(stdout);
}
