/* One file as grep and query read it: in place if it is stored UTF-8, and through a window if it is
 * a stream or must be converted.
 *
 * This is the one place that applies -a, -I, -U, --encoding and --search-zip to a file.
 */
#ifndef FS_SEARCH_WALK_INPUT_H
#define FS_SEARCH_WALK_INPUT_H

#include "fs/search/walk/watch.h"

/* One thread's. */
struct search_input {
    struct search *search;
    bool anchored;     /* a pattern may care where lines end */
    bool trusts_flags; /* no option or pattern asks more of a file than its blocks' flags tell */
    struct watch watch;
    struct window window;

    const struct walk_part *part;
    struct byte_stream *stream;
    struct text_form form;
    bool windowed; /* if not, search the part itself */
    bool has_nul, guessed, started, failure_said;
    bool is_taken_as_utf8;
};

/* Borrows the coder. */
void input_init(struct search_input *input, struct search *search, struct walker *walker,
                struct block_coder *coder);
void input_free(struct search_input *input);

/* Returns whether the part is to be searched. Reports a stream that cannot be opened. A window
 * takes in all of a file, so the later parts of one that needs it are not searched. */
bool input_open(struct search_input *input, const struct walk_part *part);
/* Puts the window before the file's start. Only a repeatable stream can start twice. */
int input_start(struct search_input *input);
/* As window_slide. At the end, reports why a stream ended early. */
int input_slide(struct search_input *input);
/* Whether it was just converted from a legacy encoding, but looks more like UTF-8. One
 * stray byte makes UTF-8 pass for that encoding, which garbles all its other letters. */
bool input_may_be_utf8(const struct search_input *input);
/* Holds from the next input_start on. */
void input_take_as_utf8(struct search_input *input, bool is_taken);
/* If the form was a guess, turns to the file's bytes as they are and returns true. */
bool input_undo_guess(struct search_input *input);

#endif
