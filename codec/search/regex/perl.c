/* PCRE2 cannot be interrupted, and its match limit starts afresh at each place in the line. So a
 * pattern is compiled in two forms. The quick one runs on short lines under a low limit. Where that
 * does not do, the watched one runs, which calls back before every item. */
#include "codec/search/regex/perl.h"

#include "codec/search/regex/context.h"
#include "codec/search/source.h"

#include <stdlib.h>

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

enum {
    QUICK_LINE_MAX = 4096,
    QUICK_MATCH_LIMIT = 10 * 1000,
    FULL_MATCH_LIMIT = 10 * 1000 * 1000, /* PCRE2's default, which grep keeps */
    STACK_BYTES_MIN = 64 * 1024,
    STACK_BYTES_MAX = 256 * 1024 * 1024,
    CALLOUT_EFFORT = 4,
    PADDING = 8, /* more than any sequence that a first byte can announce */
};

/* What is left out of a line for one try. */
enum {
    SKIP_MARK = 1,
    SKIP_RETURN = 2,
};

struct perl {
    struct buffer text; /* the pattern, with what -w adds */
    struct matcher_options options;
    pcre2_code *quick;
    /* The pattern may care where the line starts or ends, so a line with a byte-order mark or a CR
     * is also tried without it. */
    bool skips_mark, skips_return;
};

struct perl_state {
    const struct perl *perl;
    struct effort *effort;
    pcre2_match_data *data;
    pcre2_match_context *context;
    pcre2_jit_stack *stack;
    pcre2_code *watched; /* compiled when first needed; NULL if it is too large for PCRE2 */
    bool tried_watched;
    size_t watched_position;
    int refusal;          /* why the callout ended the match */
    struct buffer padded; /* a copy of the line at `padded_source`, and then newlines */
    struct bytes padded_source;
};

static pcre2_code *compile(const struct perl *perl, uint32_t flags, int *fault, size_t *offset)
{
    pcre2_compile_context *context = pcre2_compile_context_create(NULL);
    *fault = PCRE2_ERROR_HEAP_FAILED;
    if (!context)
        return NULL;
    pcre2_set_parens_nest_limit(context, PATTERN_NESTING_MAX + 1); /* -w adds one */
    if (perl->options.whole_lines)
        pcre2_set_compile_extra_options(context, PCRE2_EXTRA_MATCH_LINE);
    /* \C can leave PCRE2 inside a character, after which its behaviour is undefined. */
    flags |= PCRE2_UTF | PCRE2_MATCH_INVALID_UTF | PCRE2_DOLLAR_ENDONLY | PCRE2_NEVER_BACKSLASH_C;
    if (perl->options.ignore_case)
        flags |= PCRE2_CASELESS;
    pcre2_code *code =
        pcre2_compile(perl->text.data, perl->text.size, flags, fault, offset, context);
    pcre2_compile_context_free(context);
    if (code)
        (void)pcre2_jit_compile(code, PCRE2_JIT_COMPLETE); /* else the interpreter runs */
    return code;
}

static int explain(int fault, struct error *error)
{
    PCRE2_UCHAR message[256];
    pcre2_get_error_message(fault, message, sizeof message);
    error_format(error, "%s", (const char *)message);
    switch (fault) {
    case PCRE2_ERROR_HEAP_FAILED:
        return -ENOMEM;
    case PCRE2_ERROR_PARENTHESES_NEST_TOO_DEEP:
    case PCRE2_ERROR_PATTERN_TOO_LARGE:
    case PCRE2_ERROR_PATTERN_TOO_COMPLICATED:
    case PCRE2_ERROR_QUANTIFIER_TOO_BIG:
        return -E2BIG;
    default:
        return -EINVAL;
    }
}

/* Whether the pattern holds `anchor` or one of the `escapes`, be it only in a class or comment. */
static bool mentions(struct bytes pattern, uint8_t anchor, const char *escapes)
{
    for (size_t i = 0; i < pattern.size; i++)
        if (pattern.data[i] == anchor ||
            (i > 0 && pattern.data[i - 1] == '\\' && is_one_of(pattern.data[i], escapes)))
            return true;
    return false;
}

int perl_create(struct bytes pattern, const struct matcher_options *options, struct perl **perl,
                struct error *error)
{
    struct perl *made = calloc(1, sizeof *made);
    if (!made)
        return -ENOMEM;
    made->options = *options;
    if (!options->exact_line_ends) {
        made->skips_mark = options->whole_lines || mentions(pattern, '^', "A");
        made->skips_return = options->whole_lines || mentions(pattern, '$', "zZ");
    }
    bool words = options->whole_words && !options->whole_lines;
    buffer_reserve(&made->text, 1);
    buffer_put_string(&made->text, words ? "(?<!\\w)(?:" : "");
    buffer_put(&made->text, pattern.data, pattern.size);
    buffer_put_string(&made->text, words ? ")(?!\\w)" : "");
    int fault = PCRE2_ERROR_HEAP_FAILED;
    size_t offset;
    if (!buffer_status(&made->text))
        made->quick = compile(made, 0, &fault, &offset);
    if (!made->quick) {
        perl_destroy(made);
        return explain(fault, error);
    }
    *perl = made;
    return 0;
}

void perl_destroy(struct perl *perl)
{
    if (!perl)
        return;
    pcre2_code_free(perl->quick);
    buffer_free(&perl->text);
    free(perl);
}

static int watch(pcre2_callout_block *block, void *context)
{
    struct perl_state *state = context;
    size_t position = block->current_position;
    size_t advance = position > state->watched_position ? position - state->watched_position : 0;
    state->watched_position = position;
    state->refusal = effort_spend(state->effort, CALLOUT_EFFORT + advance / 2);
    return state->refusal ? PCRE2_ERROR_CALLOUT : 0;
}

int perl_state_create(const struct perl *perl, struct effort *effort, struct perl_state **state)
{
    struct perl_state *made = calloc(1, sizeof *made);
    if (!made)
        return -ENOMEM;
    made->perl = perl;
    made->effort = effort;
    made->data = pcre2_match_data_create(1, NULL);
    made->context = pcre2_match_context_create(NULL);
    if (!made->data || !made->context) {
        perl_state_destroy(made);
        return -ENOMEM;
    }
    pcre2_set_heap_limit(made->context, STACK_BYTES_MAX / 1024);
    pcre2_set_callout(made->context, watch, made);
    *state = made;
    return 0;
}

void perl_state_destroy(struct perl_state *state)
{
    if (!state)
        return;
    buffer_free(&state->padded);
    pcre2_code_free(state->watched);
    pcre2_jit_stack_free(state->stack);
    pcre2_match_context_free(state->context);
    pcre2_match_data_free(state->data);
    free(state);
}

struct subject {
    struct bytes text;
    size_t from;
    uint32_t flags;
};

static int run_code(struct perl_state *state, const pcre2_code *code, uint32_t limit,
                    const struct subject *subject)
{
    pcre2_set_match_limit(state->context, limit);
    for (;;) {
        state->watched_position = subject->from;
        int result = pcre2_match(code, subject->text.data, subject->text.size, subject->from,
                                 subject->flags, state->data, state->context);
        if (result != PCRE2_ERROR_JIT_STACKLIMIT || state->stack)
            return result;
        state->stack = pcre2_jit_stack_create(STACK_BYTES_MIN, STACK_BYTES_MAX, NULL);
        if (!state->stack)
            return PCRE2_ERROR_NOMEMORY;
        pcre2_jit_stack_assign(state->context, NULL, state->stack);
    }
}

static int run_watched(struct perl_state *state, const struct subject *subject)
{
    if (!state->tried_watched) {
        int fault;
        size_t offset;
        state->watched = compile(state->perl, PCRE2_AUTO_CALLOUT, &fault, &offset);
        state->tried_watched = true;
    }
    if (state->watched)
        return run_code(state, state->watched, FULL_MATCH_LIMIT, subject);
    /* Nothing would stop the quick form, so all places in the line share one allowance. */
    size_t limit = EFFORT_PER_BYTE + EFFORT_PER_CALL / (subject->text.size - subject->from + 1);
    return run_code(state, state->perl->quick,
                    limit < FULL_MATCH_LIMIT ? (uint32_t)limit : FULL_MATCH_LIMIT, subject);
}

static bool starts_no_character(uint8_t byte)
{
    return byte >= 0x80 && (byte < 0xc2 || byte > 0xfd);
}

static size_t clamp(size_t value, size_t least, size_t most)
{
    return value < least ? least : value > most ? most : value;
}

/* Searches the part of the line from `start` to `end` as if it were the whole. */
static int search_part(struct perl_state *state, struct bytes line, size_t start, size_t end,
                       size_t from, struct span *match)
{
    from = from < start ? start : from;
    if (from > end)
        return 0;
    uint32_t flags = from > start ? PCRE2_NOTBOL : 0;
    /* grep hides such bytes from PCRE2, and with them all that came before. At the end of the line,
     * it asks about an empty subject. */
    for (; from < end && starts_no_character(line.data[from]); start = ++from)
        flags = PCRE2_NOTBOL;
    if (from == end)
        start = end;
    struct subject subject = {
        {start < end ? line.data + start : (const uint8_t *)"", end - start}, from - start, flags};
    int result = PCRE2_ERROR_MATCHLIMIT;
    if (end - from <= QUICK_LINE_MAX)
        result = run_code(state, state->perl->quick, QUICK_MATCH_LIMIT, &subject);
    if (result == PCRE2_ERROR_MATCHLIMIT)
        result = run_watched(state, &subject);
    if (result == PCRE2_ERROR_NOMATCH)
        return 0;
    if (result == PCRE2_ERROR_CALLOUT)
        return state->refusal;
    if (result < 0)
        return result == PCRE2_ERROR_NOMEMORY ? -ENOMEM : -E2BIG;
    /* \K can put the start of a match before `from` or after its end, and the JIT code can take a
     * stray byte for a whole character that reaches past the subject. */
    const size_t *offsets = pcre2_get_ovector_pointer(state->data);
    match->end = clamp(start + offsets[1], from, end);
    match->start = clamp(start + offsets[0], from, match->end);
    return 1;
}

static bool ends_near_stray(struct bytes line)
{
    for (size_t at = line.size > PADDING ? line.size - PADDING : 0; at < line.size; at++) {
        uint32_t code_point = line.data[at];
        if (code_point >= 0x80)
            character_around(line, at, &code_point);
        if (code_point >= CHARACTER_STRAY)
            return true;
    }
    return false;
}

/* The JIT code of PCRE2 10.42 reads past a subject that ends inside a character. In grep a newline
 * lies there, so such a line is copied and given some; once, for all its matches. */
static int pad_line(struct perl_state *state, struct bytes *line, size_t from)
{
    if (from == 0 || line->data != state->padded_source.data ||
        line->size != state->padded_source.size) {
        state->padded_source = (struct bytes){0};
        if (!ends_near_stray(*line))
            return 0;
        buffer_clear(&state->padded);
        uint8_t *copy = buffer_reserve(&state->padded, line->size + PADDING);
        if (!copy)
            return -ENOMEM;
        memset(mempcpy(copy, line->data, line->size), '\n', PADDING);
        state->padded_source = *line;
    }
    line->data = state->padded.data;
    return 0;
}

int perl_search(struct perl_state *state, struct bytes line, size_t from, struct span *match)
{
    int status = pad_line(state, &line, from);
    if (status)
        return status;
    size_t mark = state->perl->skips_mark ? line_mark_size(line) : 0;
    size_t cut = state->perl->skips_return ? line_return_size(line) : 0;
    int found = search_part(state, line, 0, line.size, from, match);
    for (unsigned skipped = SKIP_MARK; skipped <= (SKIP_MARK | SKIP_RETURN) && found >= 0;
         skipped++) {
        if ((skipped & SKIP_MARK && (!mark || from > mark)) || (skipped & SKIP_RETURN && !cut))
            continue;
        struct span other;
        int also = search_part(state, line, skipped & SKIP_MARK ? mark : 0,
                               line.size - (skipped & SKIP_RETURN ? cut : 0), from, &other);
        if (also < 0)
            return also;
        if (also && (!found || other.start < match->start))
            *match = other;
        found |= also;
    }
    return found;
}
