#include "codec/search/regex/perl_forms.h"

#include "codec/search/normal.h"
#include "codec/search/source.h"
#include "codec/search/spellings.h"

struct rewriter {
    struct pattern_source source;
    bool quoted;         /* after \Q */
    size_t behind_depth; /* groups open since a lookbehind began, whose length must be fixed */
};

static void skip_past(struct pattern_source *source, const char *closer)
{
    while (!source_ended(source) && !source_accept(source, closer))
        source->at++;
}

/* After a backslash. */
static void skip_escape(struct pattern_source *source)
{
    uint32_t name = source_ended(source) ? 0 : source_take(source);
    if (is_one_of(name, "xopPNgk") && source_accept(source, "{"))
        skip_past(source, "}");
    else if (is_one_of(name, "gk") && source_accept(source, "<"))
        skip_past(source, ">");
    else if (is_one_of(name, "cpP") && !source_ended(source))
        source_take(source);
    for (int digits = 0; name == 'x' && digits < 2; digits++)
        source->at += is_one_of(source_peek(source, 0), "0123456789abcdefABCDEF");
}

/* After its opening bracket. */
static void skip_class(struct pattern_source *source)
{
    source_accept(source, "^");
    source_accept(source, "]");
    while (!source_ended(source) && !source_accept(source, "]")) {
        if (source_accept(source, "\\Q"))
            skip_past(source, "\\E");
        else if (source_accept(source, "[:"))
            skip_past(source, "]");
        else if (source_take(source) == '\\')
            skip_escape(source);
    }
}

/* After its opening parenthesis. */
static void skip_group_head(struct rewriter *rewriter)
{
    struct pattern_source *source = &rewriter->source;
    if (source_accept(source, "?#") || (source_sees(source, "*") && source_peek(source, 1) < 'a')) {
        skip_past(source, ")");
        return;
    }
    bool behind = source_accept(source, "?<=") || source_accept(source, "?<!");
    rewriter->behind_depth += behind || rewriter->behind_depth;
    if (!behind && (source_accept(source, "?<") || source_accept(source, "?P<")))
        skip_past(source, ">");
}

/* Moves past what comes next unless it may be a letter that stands for itself. */
static bool skip_syntax(struct rewriter *rewriter)
{
    struct pattern_source *source = &rewriter->source;
    if (source_accept(source, rewriter->quoted ? "\\E" : "\\Q")) {
        rewriter->quoted = !rewriter->quoted;
        return true;
    }
    if (rewriter->quoted || !is_one_of(source_peek(source, 0), "\\[(){}|.^$*+?=<>!:# "))
        return false;
    uint32_t character = source_take(source);
    if (character == '\\')
        skip_escape(source);
    else if (character == '[')
        skip_class(source);
    else if (character == '(')
        skip_group_head(rewriter);
    else if (character == ')' && rewriter->behind_depth)
        rewriter->behind_depth--;
    return true;
}

/* The end of the letter here and its marks. A repeat after a mark applies to that mark alone. */
static size_t letter_end(const struct rewriter *rewriter)
{
    struct pattern_source after = rewriter->source, first = after;
    size_t end = after.at = cluster_end(after.text, after.at);
    bool may_repeat = !rewriter->quoted || source_accept(&after, "\\E");
    source_take(&first);
    return may_repeat && is_one_of(source_peek(&after, 0), "*+?{") ? first.at : end;
}

static void put_choice(struct bytes spellings, bool quoted, struct buffer *out)
{
    buffer_put_string(out, quoted ? "\\E(?:" : "(?:");
    for (struct bytes spelling; source_next_line(&spellings, &spelling);) {
        for (struct pattern_source source = {.text = spelling}; !source_ended(&source);)
            buffer_printf(out, "\\x{%x}", (unsigned)source_take(&source));
        buffer_put_u8(out, spellings.size ? '|' : ')');
    }
    buffer_put_string(out, quoted ? "\\Q" : "");
}

void perl_forms_rewrite(struct bytes pattern, struct buffer *out)
{
    struct rewriter rewriter = {.source.text = pattern};
    struct pattern_source *source = &rewriter.source;
    struct buffer spellings = {0};
    size_t copied = 0;
    while (!source_ended(source)) {
        size_t start = source->at;
        if (skip_syntax(&rewriter))
            continue;
        source->at = letter_end(&rewriter);
        if (rewriter.behind_depth ||
            !spellings_of_cluster((struct bytes){pattern.data + start, source->at - start},
                                  &spellings))
            continue;
        buffer_put(out, pattern.data + copied, start - copied);
        put_choice(buffer_bytes(&spellings), rewriter.quoted, out);
        copied = source->at;
    }
    buffer_put(out, pattern.data + copied, pattern.size - copied);
    out->failed |= spellings.failed;
    buffer_free(&spellings);
}
