/* Random access to the lines of a stored file, for those that a finder does not report: context,
 * and the lines that -v selects.
 *
 * After a seek it decodes 512 bytes, and twice as many with each further read. That makes -C2 about
 * 15% cheaper than decoding to the block's end. It never decodes a block that the wanted lines do
 * not touch.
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

/* The bounds of the piece or hole that holds the byte at `offset`. False if it is a hole. */
bool text_stretch_at(const struct text_file *file, uint64_t offset, uint64_t *start, uint64_t *end);

void lines_free(struct line_reader *reader);
void lines_open(struct line_reader *reader, const struct text_file *file);

/* Takes a copy of whole lines that someone else has decoded, so as not to decode them again. */
void lines_offer(struct line_reader *reader, uint64_t offset, struct bytes text);
/* The line that starts at `offset`, without its newline; valid until the next call. */
int lines_read(struct line_reader *reader, uint64_t offset, struct bytes *line);
/* Moves `*offset` to the next line start, unless it is one, or to `limit` if that comes first. */
int lines_align(struct line_reader *reader, uint64_t *offset, uint64_t limit);
/* Moves `*offset`, a line start, back by up to `wanted` lines, and not before the line start
 * `floor`. Returns how many. It stops short of damage and of lines that are too long. */
uint64_t lines_rewind(struct line_reader *reader, uint64_t *offset, uint64_t floor,
                      uint64_t wanted);

/* For -z: replaces `*line` with a copy in `scratch` that has a newline for each NUL. */
int lines_restore_newlines(struct bytes *line, struct buffer *scratch);

#endif
