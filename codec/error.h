/* How failures are reported.
 *
 * Functions return 0 or a negative errno. Where the number alone cannot tell a user what went
 * wrong, they also fill a struct error with one sentence.
 */
#ifndef CODEC_ERROR_H
#define CODEC_ERROR_H

#include <errno.h>

/* Stored bytes fail their checksum or make no sense. Becomes EIO at the FUSE edge. */
#define EDAMAGED EBADMSG

struct error {
    char text[1024]; /* no program name, no final full stop or newline */
};

/* Formats the sentence into `error`, which may be NULL. One that is too long loses its middle. */
void error_format(struct error *error, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Formats the sentence and yields `code`, for `return error_set(error, -EINVAL, ...)`. */
#define error_set(error, code, ...) (error_format((error), __VA_ARGS__), (code))

/* Words for a negative errno, EDAMAGED included. */
const char *error_cause(int code);

#endif
