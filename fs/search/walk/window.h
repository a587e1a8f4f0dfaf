/* A sliding window that presents a stream, or a stored file that needs converting, as UTF-8 lines
 * in bounded memory.
 *
 * Each view is a text_file whose offsets are those of the whole converted text, so finders take it
 * like a stored file. It holds some new lines, and a margin for context and for phrases that cross
 * lines.
 */
#ifndef FS_SEARCH_WALK_WINDOW_H
#define FS_SEARCH_WALK_WINDOW_H

#include "fs/search/text/encoding.h"
#include "fs/search/text/form.h"
#include "fs/search/walk/walk.h"

/* Zeroed, with the first group set, it is ready for window_open. */
struct window {
    struct block_coder *coder;
    struct walker *walker; /* is told of damage */
    uint64_t lines_kept;   /* before the new ones */
    bool for_phrases;      /* matches may cross lines, so a view needs text after its new lines */
    bool swaps_nul;        /* -z: NUL and newline change places */

    /* The view: the new lines are bytes [from, to) of `file`. */
    struct text_file file;
    uint64_t from, to;
    uint64_t newlines_before; /* `from` */
    bool damaged;             /* lines were left out, so later ones have unknown numbers */
    int failure;              /* of the stream, whose text then ends early */

    const struct walk_part *source;
    struct byte_stream *stream; /* NULL for a stored file */
    uint64_t source_offset;
    bool ended;    /* all of the source has been read */
    bool dropping; /* the rest of a line whose start was damaged */
    struct text_form form;
    const char *fallback;
    /* With `weighs_utf8`: of the bytes converted so far, those in multibyte characters of UTF-8,
     * less those that are not valid in it. */
    bool weighs_utf8;
    int64_t utf8_balance;
    struct decoder decoder;
    struct buffer raw, text;
    uint64_t text_offset; /* of text's first byte */
    struct text_piece *pieces;
    size_t piece_capacity;
};

void window_free(struct window *window);
/* Starts on the stream, which it borrows, or if that is NULL on the whole of the source's file. */
void window_open(struct window *window, const struct walk_part *source, struct byte_stream *stream);
/* Gives the stream's first FORM_HEAD_SIZE bytes, or as many as it has now if they hold a line. */
int window_peek(struct window *window, struct bytes *head);
/* Call before the first slide. A form without an encoding changes to `fallback`, if that is not
 * NULL, with the first read that is not UTF-8. */
int window_set_form(struct window *window, struct text_form form, const char *fallback);
/* Returns 1 with the next view, 0 at the end, or -E2BIG for a line that is too long. */
int window_slide(struct window *window);
/* Goes back to before the first slide, if the window still holds all of the text. */
bool window_rewind(struct window *window);

#endif
