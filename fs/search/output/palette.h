/* The escape sequences of --color, as GNU grep reads them from GREP_COLORS. */
#ifndef FS_SEARCH_OUTPUT_PALETTE_H
#define FS_SEARCH_OUTPUT_PALETTE_H

#include "codec/buffer.h"

enum paint {
    PAINT_SELECTED_MATCH,
    PAINT_CONTEXT_MATCH,
    PAINT_SELECTED_LINE,
    PAINT_CONTEXT_LINE,
    PAINT_NAME,
    PAINT_NUMBER,
    PAINT_OFFSET,
    PAINT_SEPARATOR,
    PAINT_COUNT,
};

/* Zeroed, it paints nothing. */
struct palette {
    struct bytes codes[PAINT_COUNT];
    bool reversed; /* -v swaps the colours of selected and context lines */
    bool no_erase;
};

/* grep's colours, changed by `setting`, which may be NULL and is borrowed. As in grep, whatever
 * follows a mistake in it is ignored. */
struct palette palette_from(const char *setting);

/* These write nothing for a paint without a colour. */
void palette_start(const struct palette *palette, enum paint paint, struct buffer *out);
void palette_end(const struct palette *palette, enum paint paint, struct buffer *out);

static inline void palette_put(const struct palette *palette, enum paint paint, const void *text,
                               size_t size, struct buffer *out)
{
    bool painted = palette->codes[paint].size > 0;
    if (painted)
        palette_start(palette, paint, out);
    buffer_put(out, text, size);
    if (painted)
        palette_end(palette, paint, out);
}

#endif
