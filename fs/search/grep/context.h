/* The context of -A, -B and -C: prints lines around selected ones, and separators between groups.
 */
#ifndef FS_SEARCH_GREP_CONTEXT_H
#define FS_SEARCH_GREP_CONTEXT_H

#include "fs/search/grep/selection.h"

/* Moves past the line, and prints it unless it starts in another thread's part. */
int context_print_line(struct selection *selection, struct printed_line *line);
/* A line that cannot be read clears `*read`, and is no failure. The finder has usually said why. */
int context_read_line(struct selection *selection, uint64_t offset, struct bytes *text, bool *read);
/* Prints what goes before a selected line: the separator, if it starts a group, and context. */
int context_print_before(struct selection *selection, uint64_t offset, uint64_t number);
/* Prints the context that is due after the last line, as far as `end`. */
int context_print_after(struct selection *selection, uint64_t end);
/* With -v, context lines hold the matches. Keeps a line's spans while -B could still reach it. */
int context_hold_spans(struct selection *selection, const struct printed_line *line);

#endif
