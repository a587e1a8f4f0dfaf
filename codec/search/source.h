/* The text of a pattern, grep's or of --words, as a parser reads it. Nothing reads past its end. */
#ifndef CODEC_SEARCH_SOURCE_H
#define CODEC_SEARCH_SOURCE_H

#include "codec/error.h"
#include "codec/search/fold.h"

#include <string.h>

struct pattern_source {
    struct bytes text;
    size_t at;
};

enum {
    SOURCE_END = -1
};

/* Takes the first line, less its newline, from a list of patterns or words. False if it is empty.
 */
static inline bool source_next_line(struct bytes *list, struct bytes *line)
{
    if (list->size == 0)
        return false;
    const uint8_t *newline = memchr(list->data, '\n', list->size);
    size_t size = newline ? (size_t)(newline - list->data) : list->size;
    *line = (struct bytes){list->data, size};
    size += newline != NULL;
    *list = (struct bytes){list->data + size, list->size - size};
    return true;
}

/* Adds to an error, which may be NULL, which of several patterns it is about. */
static inline void source_name_in_error(struct error *error, size_t number)
{
    if (!error)
        return;
    struct error cause = *error;
    error_format(error, "pattern %zu: %s", number, cause.text);
}

/* The byte `ahead` bytes on, or SOURCE_END. */
static inline int source_peek(const struct pattern_source *source, size_t ahead)
{
    return source->at + ahead < source->text.size ? source->text.data[source->at + ahead]
                                                  : SOURCE_END;
}

static inline bool source_ended(const struct pattern_source *source)
{
    return source->at >= source->text.size;
}

static inline bool source_sees(const struct pattern_source *source, const char *word)
{
    for (size_t i = 0; word[i]; i++)
        if (source_peek(source, i) != (uint8_t)word[i])
            return false;
    return true;
}

/* Skips `word` if it comes next. */
static inline bool source_accept(struct pattern_source *source, const char *word)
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
static inline uint32_t source_take(struct pattern_source *source)
{
    uint32_t code_point;
    source->at += character_decode(source->text.data + source->at, source->text.size - source->at,
                                   &code_point);
    return code_point;
}

/* Takes a decimal number, which stops growing above a million. False if there is no digit. */
static inline bool source_number(struct pattern_source *source, unsigned *number)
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
