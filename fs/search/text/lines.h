/* Reads the lines that a finder does not report: context, and those that -v selects.
 *
 * It decodes little at first and more as it is read on, so both a line here and there and a whole
 * file come cheaply. It never decodes a block that the wanted lines do not touch.
 */
#ifndef FS_SEARCH_TEXT_LINES_H
#define FS_SEARCH_TEXT_LINES_H

#include "codec/search/text.h"

/* Zeroed, with `coder` set, it is ready for lines_open. */
struct line_reader {
    struct block_coder *coder;
    const struct text_file *file;
    struct buffer text;
    uint64_t text_offset; /* of text's first byte */
    size_t stride;
};

void lines_free(struct line_reader *reader);
void lines_open(struct line_reader *reader, const struct text_file *file);

/* The line that starts at `offset`, without its newline; valid until the next call. */
int lines_read(struct line_reader *reader, uint64_t offset, struct bytes *line);
/* Moves `*offset` to the next line start, unless it is one, or to `limit` if that comes first. */
int lines_align(struct line_reader *reader, uint64_t *offset, uint64_t limit);
/* Moves `*offset`, a line start, back by up to `wanted` lines, and not before the line start
 * `floor`. Returns how many. It stops short of damage and of lines that are too long. */
uint64_t lines_rewind(struct line_reader *reader, uint64_t *offset, uint64_t floor,
                      uint64_t wanted);

#endif
