/* Prints lines with their context and separators, keeping track of where the output has got to. */
#ifndef FS_SEARCH_GREP_CONTEXT_H
#define FS_SEARCH_GREP_CONTEXT_H

#include "fs/search/grep/selection.h"

/* Takes the line as printed even if it is another thread's to show. */
int context_print_line(struct selection *selection, struct printed_line *line);
/* A line that cannot be read clears `*read`, and is no failure. The finder has usually said why. */
int context_read_line(struct selection *selection, uint64_t offset, struct bytes *text, bool *read);
/* Prints what goes before a selected line: the separator, if it starts a group, and context. */
int context_print_before(struct selection *selection, uint64_t offset, uint64_t number);
/* Prints the context that is due after the last line, as far as `end`. */
int context_print_after(struct selection *selection, uint64_t end);
/* Keeps a line's matches for as long as it could become context. */
int context_hold_spans(struct selection *selection, const struct printed_line *line);

#endif
