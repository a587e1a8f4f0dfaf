/* The text of one pattern, as a parser reads it. Nothing here reads past its end. */
#ifndef CODEC_SEARCH_PATTERN_SOURCE_H
#define CODEC_SEARCH_PATTERN_SOURCE_H

#include "codec/search/fold.h"

#include <string.h>

struct source {
    struct bytes text;
    size_t at;
};

enum {
    SOURCE_END = -1
};

/* Takes the first pattern from `patterns`, one to a line. False if none is left. */
static inline bool source_next_pattern(struct bytes *patterns, struct bytes *pattern)
{
    if (patterns->size == 0)
        return false;
    const uint8_t *newline = memchr(patterns->data, '\n', patterns->size);
    size_t size = newline ? (size_t)(newline - patterns->data) : patterns->size;
    *pattern = (struct bytes){patterns->data, size};
    size += newline != NULL;
    *patterns = (struct bytes){patterns->data + size, patterns->size - size};
    return true;
}

/* The byte `ahead` bytes on, or SOURCE_END. */
static inline int source_peek(const struct source *source, size_t ahead)
{
    return source->at + ahead < source->text.size ? source->text.data[source->at + ahead]
                                                  : SOURCE_END;
}

static inline bool source_ended(const struct source *source)
{
    return source->at >= source->text.size;
}

static inline bool source_sees(const struct source *source, const char *word)
{
    for (size_t i = 0; word[i]; i++)
        if (source_peek(source, i) != (uint8_t)word[i])
            return false;
    return true;
}

/* Skips `word` if it comes next. */
static inline bool source_accept(struct source *source, const char *word)
{
    if (!source_sees(source, word))
        return false;
    source->at += strlen(word);
    return true;
}

/* Whether `character`, which may be any number, is one of the ASCII `choices`. */
static inline bool is_one_of(int64_t character, const char *choices)
{
    return character > 0 && character < 0x80 && strchr(choices, (int)character) != NULL;
}

/* Takes a character. The source has not ended. */
static inline uint32_t source_take(struct source *source)
{
    uint32_t code_point;
    source->at += character_decode(source->text.data + source->at, source->text.size - source->at,
                                   &code_point);
    return code_point;
}

/* Takes a decimal number, which stops growing above a million. False if there is no digit. */
static inline bool source_number(struct source *source, unsigned *number)
{
    size_t start = source->at;
    unsigned value = 0;
    while (is_one_of(source_peek(source, 0), "0123456789")) {
        uint32_t digit = source_take(source) - '0';
        value = value > 1000000 ? value : 10 * value + digit;
    }
    if (source->at > start)
        *number = value;
    return source->at > start;
}

#endif
