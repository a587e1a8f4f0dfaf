/* The form in which a file was saved, as its first bytes show it: its encoding, its line ends, and
 * whether it is binary, compressed or an archive. */
#ifndef FS_SEARCH_TEXT_FORM_H
#define FS_SEARCH_TEXT_FORM_H

#include "codec/buffer.h"

enum {
    FORM_HEAD_SIZE = 32 * 1024, /* a NUL among this many first bytes makes a file binary */
    FORM_SAMPLE_SIZE = 1024,    /* enough for all but that and the line ends */
    FORM_MAGIC_SIZE = 10,       /* enough for form_packing */
};

enum packing {
    PACKING_NONE,
    PACKING_GZIP,
    PACKING_ZSTD,
    PACKING_XZ,
    PACKING_BZIP2,
    PACKING_OTHER, /* holds text in a form that no search reads: zip, PDF and the like */
};

/* Zeroed, it stands for text that is searched as it is. */
struct text_form {
    const char *encoding; /* to convert from, or NULL */
    size_t mark_size;     /* of a byte-order mark that the conversion leaves out */
    bool cr_ends_lines;
    bool binary;
};

enum packing form_packing(struct bytes head);
/* The UTF-16 or UTF-32 that a byte-order mark announces, or NULL. The mark is one code unit. */
const char *form_marked_encoding(struct bytes head);
/* The UTF-16 or UTF-32 in which bytes without a mark read as text, or NULL. */
const char *form_guess_encoding(struct bytes head);
/* Whether the head has several lines, and CR alone ends them. `encoding` may be NULL. */
bool form_has_cr_line_ends(struct bytes head, const char *encoding);

#endif
