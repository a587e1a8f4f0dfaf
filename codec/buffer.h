/* Growable bytes, and growable arrays of anything.
 *
 * A zeroed struct buffer is empty. A failed allocation sets `failed` and makes later appends do
 * nothing, so a writer checks once, at the end, with buffer_status.
 */
#ifndef CODEC_BUFFER_H
#define CODEC_BUFFER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Borrowed bytes. */
struct bytes {
    const uint8_t *data;
    size_t size;
};

/* Without its NUL. */
static inline struct bytes bytes_of_string(const char *text)
{
    return (struct bytes){(const uint8_t *)text, strlen(text)};
}

static inline bool bytes_equal(struct bytes a, struct bytes b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

struct buffer {
    uint8_t *data;
    size_t size;
    size_t capacity;
    bool failed;
};

void buffer_free(struct buffer *buffer);
/* Empties the buffer and forgets a failure, keeping its memory. */
void buffer_clear(struct buffer *buffer);
/* 0, or -ENOMEM if any append failed. */
int buffer_status(const struct buffer *buffer);
struct bytes buffer_bytes(const struct buffer *buffer);

/* Room for `size` more bytes at the end, or NULL. The caller adds what it used to `size`. */
uint8_t *buffer_reserve(struct buffer *buffer, size_t size);
void buffer_put(struct buffer *buffer, const void *data, size_t size);
void buffer_put_u8(struct buffer *buffer, uint8_t value);
void buffer_put_u32(struct buffer *buffer, uint32_t value);       /* little-endian */
void buffer_put_u64(struct buffer *buffer, uint64_t value);       /* little-endian */
void buffer_put_varint(struct buffer *buffer, uint64_t value);    /* unsigned LEB128 */
void buffer_put_signed(struct buffer *buffer, int64_t value);     /* zigzag, then varint */
void buffer_put_sized(struct buffer *buffer, struct bytes bytes); /* varint size, then bytes */
void buffer_put_string(struct buffer *buffer, const char *text);  /* without its NUL */
void buffer_printf(struct buffer *buffer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Grows the malloc'ed array whose pointer is at `array` to hold at least `needed` items.
 * Returns 0, or -ENOMEM with the array unchanged. */
int array_reserve(void *array, size_t *capacity, size_t needed, size_t item_size);

/* For qsort and bsearch. */
int compare_u32(const void *left, const void *right);

#endif
