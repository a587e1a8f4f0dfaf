#include "fs/search/walk/input.h"

#include "fs/search/text/sniff.h"

static bool has_anchor(const struct search_options *options)
{
    const struct buffer *patterns = &options->patterns;
    if (options->matching.whole_lines)
        return true;
    if (options->matching.syntax == MATCHER_FIXED || options_match_words(options))
        return false;
    for (size_t at = 0; at < patterns->size; at++) {
        uint8_t byte = patterns->data[at], before = at ? patterns->data[at - 1] : 0;
        if (before == '\\' ? byte && strchr("`'AZz", byte)
                           : byte == '$' || (byte == '^' && before != '['))
            return true;
    }
    return false;
}

/* The encoding that --encoding gives to files that are not UTF-8, or NULL. */
static const char *legacy_encoding(const struct search_options *options)
{
    bool legacy = options->encoding != encoding_utf8 && encoding_unit_size(options->encoding) == 1;
    return legacy ? options->encoding : NULL;
}

void input_init(struct search_input *input, struct search *search, struct walker *walker,
                struct block_coder *coder)
{
    const struct search_options *options = search->options;
    *input = (struct search_input){
        .search = search,
        .anchored =
            !options->matching.exact_line_ends && !options->null_data && has_anchor(options),
        .watch = watch_for(search),
        .window = {.coder = coder,
                   .walker = walker,
                   .lines_kept = options->before + 1,
                   .for_phrases = options_match_words(options),
                   .weighs_utf8 = legacy_encoding(options) && options_are_wide(options),
                   .swaps_nul = options->null_data},
    };
    input->trusts_flags = !search->streams && !options->encoding && !options->null_data &&
                          !input->anchored && !input->watch.wide && !input->watch.loose;
}

static void close_stream(struct search_input *input)
{
    if (input->stream)
        input->stream->close(input->stream);
    input->stream = NULL;
}

void input_free(struct search_input *input)
{
    close_stream(input);
    window_free(&input->window);
}

static int open_stream(struct search_input *input, struct bytes *head)
{
    const struct search_streams *streams = input->search->streams;
    close_stream(input);
    int result = streams->open(streams->context, input->part->node, &input->stream);
    if (result)
        return result;
    window_open(&input->window, input->part, input->stream);
    return window_peek(&input->window, head);
}

/* A byte-order mark outranks --encoding, which outranks a guess. */
static void find_form(struct search_input *input, struct bytes head)
{
    const struct search_options *options = input->search->options;
    struct text_form *form = &input->form;
    bool exact = options->matching.exact_line_ends;
    if (!exact || (options->encoding && options->encoding != encoding_utf8))
        form->encoding = form_marked_encoding(head);
    if (form->encoding)
        form->mark_size = encoding_unit_size(form->encoding);
    else if (encoding_unit_size(options->encoding) > 1)
        form->encoding = options->encoding;
    else if (input->has_nul && !exact)
        form->encoding = form_guess_encoding(head);
    form->binary = input->has_nul && !form->encoding && options->binary != BINARY_AS_TEXT;
    form->cr_ends_lines = input->anchored && (form->encoding || !input->has_nul) &&
                          form_has_cr_line_ends(head, form->encoding);
    input->guessed = form->cr_ends_lines || (form->encoding && form->mark_size != 2 &&
                                             form->encoding != options->encoding);
}

/* Not inlined, so that only the few files that get here pay for the stack. */
__attribute__((noinline)) static enum packing examine_stored_head(struct search_input *input)
{
    const struct text_file *file = input->part->file;
    uint8_t data[FORM_HEAD_SIZE];
    size_t size = input->anchored ? FORM_HEAD_SIZE : FORM_SAMPLE_SIZE;
    struct bytes head = {data, file->size < size ? (size_t)file->size : size};
    if (text_read(input->window.coder, file, 0, head.size, data))
        head.size = 0; /* the finder will report the damage */
    find_form(input, head);
    return form_packing(head);
}

static enum packing examine_stored(struct search_input *input)
{
    const struct search_options *options = input->search->options;
    const struct walk_part *part = input->part;
    const struct text_file *file = part->file;
    struct block_coder *coder = input->window.coder;
    enum packing packing = PACKING_NONE;
    if (options_take_bytes(options) && !options->encoding && !options->search_zip)
        return packing;
    input->has_nul = !options->null_data && sniff_is_binary(coder, file);
    if (input->has_nul || options->null_data || options->encoding || sniff_may_have_magic(file) ||
        (input->anchored && sniff_may_lack_newline(file)))
        packing = examine_stored_head(input);
    if (input->form.encoding)
        return packing;
    /* Well-formed UTF-8 outranks --encoding too, because collections are mixed. */
    if (legacy_encoding(options) && !sniff_is_utf8(coder, file, part->from, part->to))
        input->form.encoding = options->encoding;
    else if (!packing)
        watch_stored(&input->watch, part, coder, !input->has_nul);
    return packing;
}

/* Returns false for a file that the caller of the search is to decompress. */
static bool note_packing(struct search_input *input, enum packing packing)
{
    struct search *search = input->search;
    const struct walk_part *part = input->part;
    bool first_sight = !part->from && !part->repeated;
    if (packing == PACKING_OTHER || (input->stream && search->options->search_zip)) {
        atomic_store(&search->met.archive, true);
        return true;
    }
    if (!search->options->search_zip) {
        atomic_fetch_add(&search->met.compressed, first_sight);
        return true;
    }
    atomic_store(&part->tally->left_out, true);
    if (first_sight)
        walker_hand_over(input->window.walker, part);
    return false;
}

/* Whether the flags of the first and the last block settle that examine_stored would find nothing.
 * Asking this first takes an eighth off the search for a rare word among many small files. */
static bool is_plain_text(const struct search_input *input, const struct text_file *file)
{
    const uint8_t signs = TEXT_BLOCK_HAS_NUL | TEXT_BLOCK_NOT_UTF8 | TEXT_BLOCK_MARKED;
    if (!input->trusts_flags || !file->piece_count)
        return false;
    const struct text_piece *first = file->pieces, *last = first + file->piece_count - 1;
    return first->block && last->block && !((first->block->flags | last->block->flags) & signs) &&
           !first->plain_offset && (first->size >= FORM_HEAD_SIZE || first->size == file->size);
}

bool input_open(struct search_input *input, const struct walk_part *part)
{
    const struct search_options *options = input->search->options;
    enum packing packing;
    input->part = part;
    input->form = (struct text_form){0};
    input->guessed = input->is_taken_as_utf8 = input->started = input->failure_said = false;
    input->windowed = input->has_nul = false;
    if (is_plain_text(input, part->file))
        return true;
    if (input->search->streams) {
        struct bytes head;
        int result = open_stream(input, &head);
        if (result) {
            atomic_store(&part->tally->left_out, true);
            walker_say(input->window.walker, part, SEARCH_DENIED, walk_cause(result));
            return false;
        }
        input->has_nul = !options->null_data && head.size && memchr(head.data, 0, head.size);
        find_form(input, head);
        packing = form_packing(head);
    } else {
        packing = examine_stored(input);
    }
    if (packing && !note_packing(input, packing))
        return false;
    input->windowed =
        input->stream || input->form.encoding || input->form.cr_ends_lines || options->null_data;
    return !(input->windowed && part->from) &&
           !(input->form.binary && options->binary == BINARY_SKIP);
}

int input_start(struct search_input *input)
{
    struct bytes head;
    if (input->started && window_rewind(&input->window))
        return 0;
    int result = input->started && input->stream ? open_stream(input, &head) : 0;
    if (result)
        return -EIO;
    if (!input->stream)
        window_open(&input->window, input->part, NULL);
    input->started = true;
    struct text_form form = input->form;
    form.encoding = input->is_taken_as_utf8 ? NULL : form.encoding;
    bool falls_back = input->stream && !input->is_taken_as_utf8;
    return window_set_form(&input->window, form,
                           falls_back ? legacy_encoding(input->search->options) : NULL);
}

int input_slide(struct search_input *input)
{
    struct window *window = &input->window;
    int result = window_slide(window);
    if (result == 1 && input->stream && !window->form.encoding)
        watch_view(&input->watch, window, !input->has_nul);
    if (result == 1 && window->form.encoding)
        watch_converted(&input->watch, window);
    if (!result && window->failure && !input->failure_said) {
        const char *fault = input->stream ? input->stream->fault : NULL;
        walker_say(window->walker, input->part, SEARCH_FAILED,
                   fault ? fault : error_cause(window->failure));
        input->failure_said = true;
    }
    return result;
}

bool input_may_be_utf8(const struct search_input *input)
{
    const struct window *window = &input->window;
    return input->started && window->form.encoding == input->search->options->encoding &&
           window->utf8_balance > 0 && (!input->stream || input->stream->repeatable);
}

void input_take_as_utf8(struct search_input *input, bool is_taken)
{
    input->is_taken_as_utf8 = is_taken;
    input->window.ended = false; /* what it holds is of no use */
}

bool input_undo_guess(struct search_input *input)
{
    const struct search_options *options = input->search->options;
    if (input_may_be_utf8(input)) {
        input_take_as_utf8(input, true);
        return true;
    }
    if (!input->guessed || (input->stream && !input->stream->repeatable))
        return false;
    struct text_form *form = &input->form;
    const char *encoding = form->encoding;
    bool certain = form->mark_size == 2 || encoding == options->encoding;
    *form = certain
                ? (struct text_form){.encoding = encoding, .mark_size = form->mark_size}
                : (struct text_form){.binary = input->has_nul && options->binary != BINARY_AS_TEXT};
    input->guessed = false;
    input->window.ended = false; /* what it holds is of no use */
    return !form->binary || options->binary != BINARY_SKIP;
}
