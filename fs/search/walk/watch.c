#include "fs/search/walk/watch.h"

#include "codec/search/fold.h"
#include "fs/search/text/sniff.h"

#include <ctype.h>
#include <strings.h>

/* How Windows PowerShell ends what it appends to a file, whatever encoding that had. */
static const uint8_t utf16_line_end[] = {'\r', 0, '\n', 0};

/* Whether the pattern has an operator that is likely meant to take any letter. */
static bool has_wildcard(const struct search_options *options)
{
    static const char *const wildcards[] = {".*", ".+", "\\w", "\\x", "[:alpha:]"};
    const struct buffer *patterns = &options->patterns;
    bool found = false;
    if (options->matching.syntax == MATCHER_FIXED || !patterns->size)
        return false;
    for (size_t at = 1; at < patterns->size; at++)
        found |= isalpha(patterns->data[at - 1]) &&
                 (patterns->data[at] == '.' ||
                  (patterns->data[at] == '#' && options_match_words(options)));
    for (size_t i = 0; i < sizeof wildcards / sizeof *wildcards; i++)
        found |= memmem(patterns->data, patterns->size, wildcards[i], strlen(wildcards[i])) != NULL;
    return found;
}

struct watch watch_for(struct search *search)
{
    const struct search_options *options = search->options;
    return (struct watch){search, options_want_notices(options), options_are_wide(options),
                          options->words.matching.fold || options->words.matching.errors ||
                              has_wildcard(options)};
}

/* Whether there is any use in looking for a sign that only explains an empty answer. */
static bool wants_hint(const struct watch *watch, const atomic_bool *met)
{
    return !atomic_load(&watch->search->matched) && !atomic_load(met);
}

static bool watches_encoding(const struct watch *watch)
{
    const atomic_bool *met = &watch->search->met.other_encoding;
    return !watch->search->options->encoding &&
           (watch->wide ? !atomic_load(met) : watch->loose && wants_hint(watch, met));
}

/* Writers of these formats often keep to ASCII, and spell all other characters as escapes. */
static bool may_have_escapes(const struct watch *watch, const struct walk_part *part)
{
    static const char *const suffixes[] = {".json", ".jsonl", ".ndjson", ".ipynb",     ".htm",
                                           ".html", ".xhtml", ".xml",    ".properties"};
    const struct search *search = watch->search;
    if (!watch->wide || !wants_hint(watch, &search->met.escaped))
        return false;
    const char *name = part->node == part->root->node
                           ? part->root->name
                           : search->view->names + search->view->nodes[part->node].name_offset;
    const char *suffix = strrchr(name, '.');
    for (size_t i = 0; suffix && i < sizeof suffixes / sizeof *suffixes; i++)
        if (strcasecmp(suffix, suffixes[i]) == 0)
            return true;
    return false;
}

static bool starts_as_ascii(const struct text_file *file)
{
    const struct text_piece *first = file->pieces;
    return first->block ? first->block->flags & TEXT_BLOCK_ASCII
                        : text_is_ascii((struct bytes){first->plain, first->size});
}

static bool ends_as_utf16(struct block_coder *coder, const struct text_file *file)
{
    const struct text_block *last = file->pieces[file->piece_count - 1].block;
    uint8_t end[sizeof utf16_line_end];
    return (!last || (last->flags & TEXT_BLOCK_HAS_NUL)) && file->size >= sizeof end &&
           !text_read(coder, file, file->size - sizeof end, sizeof end, end) &&
           memcmp(end, utf16_line_end, sizeof end) == 0;
}

void watch_stored(const struct watch *watch, const struct walk_part *part,
                  struct block_coder *coder, bool text)
{
    struct search *search = watch->search;
    const struct text_file *file = part->file;
    if (!watch->enabled || !file->piece_count)
        return;
    if (text && watches_encoding(watch) && !sniff_is_utf8(coder, file, part->from, part->to))
        atomic_store(&search->met.other_encoding, true);
    if (text && !part->from && may_have_escapes(watch, part) && starts_as_ascii(file))
        atomic_store(&search->met.escaped, true);
    if (!part->from && wants_hint(watch, &search->met.appended_utf16) && ends_as_utf16(coder, file))
        atomic_store(&search->met.appended_utf16, true);
}

/* A line of single bytes ends in a printable one or CR, and a newline. Read as UTF-16, those two
 * are one character, or the newline is left over and becomes U+FFFD. */
void watch_converted(const struct watch *watch, const struct window *window)
{
    const struct buffer *all = &window->text;
    uint32_t last = 0;
    if (!watch->enabled || !window->ended || encoding_unit_size(window->form.encoding) != 2 ||
        all->size < 3 || character_decode(all->data + all->size - 3, 3, &last) != 3)
        return;
    bool is_little = window->form.encoding == encoding_utf16le;
    uint32_t before = is_little ? last & 0xff : last >> 8,
             end = is_little ? last >> 8 : last & 0xff;
    if (last == 0xfffd || (end == '\n' && (before == '\r' || (before >= ' ' && before <= '~'))))
        atomic_store(&watch->search->met.appended_utf16, true);
}

void watch_view(const struct watch *watch, const struct window *window, bool text)
{
    struct search *search = watch->search;
    const struct buffer *all = &window->text;
    /* These are whole lines, and so whole characters. */
    struct bytes lines = {all->data + (window->from - window->text_offset),
                          (size_t)(window->to - window->from)};
    if (!watch->enabled || (!window->from && form_packing(lines)))
        return;
    if (text && watches_encoding(watch) && utf8_valid_prefix(lines) < lines.size)
        atomic_store(&search->met.other_encoding, true);
    if (text && !window->from && may_have_escapes(watch, window->source) && text_is_ascii(lines))
        atomic_store(&search->met.escaped, true);
    if (window->ended && all->size >= sizeof utf16_line_end &&
        memcmp(all->data + all->size - sizeof utf16_line_end, utf16_line_end,
               sizeof utf16_line_end) == 0)
        atomic_store(&search->met.appended_utf16, true);
}
