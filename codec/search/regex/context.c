#include "codec/search/regex/context.h"

#include <string.h>

unsigned assertion_context(enum assertion assertion)
{
    switch (assertion) {
    case ASSERT_NOTHING:
        return 0;
    case ASSERT_LINE_START:
        return CONTEXT_EDGE | CONTEXT_FIRST;
    case ASSERT_LINE_END:
        return CONTEXT_EDGE;
    case ASSERT_NO_WORD_BEFORE:
    case ASSERT_NO_WORD_AFTER:
        return CONTEXT_WORD;
    default:
        return CONTEXT_LETTER;
    }
}

bool assertion_holds(enum assertion assertion, unsigned before, unsigned after)
{
    switch (assertion) {
    case ASSERT_LINE_START:
        return before & CONTEXT_EDGE;
    case ASSERT_LINE_END:
        return after & CONTEXT_EDGE;
    case ASSERT_WORD_START:
        return ~before & after & CONTEXT_LETTER;
    case ASSERT_WORD_END:
        return before & ~after & CONTEXT_LETTER;
    case ASSERT_WORD_EDGE:
        return (before ^ after) & CONTEXT_LETTER;
    case ASSERT_NO_WORD_EDGE:
        return !((before ^ after) & CONTEXT_LETTER);
    case ASSERT_NO_WORD_BEFORE:
        return !(before & CONTEXT_WORD);
    case ASSERT_NO_WORD_AFTER:
        return !(after & CONTEXT_WORD);
    default:
        return true;
    }
}

unsigned context_of_character(uint32_t code_point, unsigned wanted)
{
    wanted &= CONTEXT_WORD | CONTEXT_LETTER;
    if (code_point >= CHARACTER_STRAY) {
        wanted &= CONTEXT_LETTER;
        code_point -= CHARACTER_STRAY;
    }
    return wanted && word_character(code_point) ? wanted : 0;
}

static unsigned context_of_byte(struct bytes line, size_t offset, unsigned wanted)
{
    uint32_t code_point = line.data[offset];
    if (code_point >= 0x80)
        character_around(line, offset, &code_point);
    return context_of_character(code_point, wanted);
}

unsigned context_before(struct bytes line, size_t offset, bool exact_line_ends, unsigned wanted)
{
    if (offset == 0)
        return (CONTEXT_EDGE | CONTEXT_FIRST) & wanted;
    if (!exact_line_ends && offset == BYTE_ORDER_MARK_SIZE && line_mark_size(line))
        return CONTEXT_EDGE & wanted;
    return context_of_byte(line, offset - 1, wanted);
}

unsigned context_after(struct bytes line, size_t offset, bool exact_line_ends, unsigned wanted)
{
    if (offset == line.size || (!exact_line_ends && offset == line.size - line_return_size(line)))
        return CONTEXT_EDGE & wanted;
    return context_of_byte(line, offset, wanted);
}

size_t line_mark_size(struct bytes line)
{
    bool marked = line.size >= BYTE_ORDER_MARK_SIZE &&
                  memcmp(line.data, "\xef\xbb\xbf", BYTE_ORDER_MARK_SIZE) == 0;
    return marked ? BYTE_ORDER_MARK_SIZE : 0;
}

size_t line_return_size(struct bytes line)
{
    return line.size > 0 && line.data[line.size - 1] == '\r';
}

size_t line_next_boundary(struct bytes line, size_t offset)
{
    uint32_t code_point;
    while (offset < line.size && line.data[offset] >> 6 == 2 &&
           character_around(line, offset, &code_point) < offset)
        offset++;
    return offset;
}
