#include "codec/search/candidates/needles.h"

#include "codec/error.h"
#include "codec/simd/byte_filter.h"

#include <endian.h>
#include <stdlib.h>
#include <string.h>

/* A string is hashed by as many of its last bytes as the largest of these that it has. More sizes
 * would cost more lookups per place; fewer would chain all the names that end alike. */
static const uint8_t key_sizes[] = {1, 2, 3, 5, 8, 16, 32};

enum {
    KEY_KINDS = sizeof key_sizes,
    SLOTS_PER_STRING = 16,
    ENDING_BITS = 17,
    CHUNK_SIZE = 4096,
};

struct needle {
    struct bytes text;
    uint32_t index; /* as the caller counts */
    uint32_t next;  /* in its slot's chain, counted from 1 */
};

struct needles {
    struct byte_filter filter;
    uint8_t sizes_used[KEY_KINDS]; /* ascending */
    size_t size_count;
    /* Many strings fill the byte filter. This then keeps most places from the slots: a bit for
     * each string's last bytes, as many of them as the shortest has. NULL with few strings. */
    uint64_t *endings;
    uint64_t ending_mask;
    unsigned slot_shift;
    uint32_t *slots;
    struct needle items[];
};

/* The eight bytes before `end`, the last of them highest, with zeros for those before the text. */
static inline uint64_t bytes_before(const uint8_t *text, size_t end)
{
    uint64_t bytes = 0;
    if (end >= sizeof bytes) {
        memcpy(&bytes, text + end - sizeof bytes, sizeof bytes);
        return le64toh(bytes);
    }
    for (size_t i = 0; i < end; i++)
        bytes = bytes >> 8 | (uint64_t)text[i] << 56;
    return bytes;
}

static inline uint32_t *slot_of(const struct needles *needles, const uint8_t *text, size_t end,
                                size_t key_size)
{
    uint64_t key = bytes_before(text, end);
    if (key_size <= 8)
        key >>= 64 - 8 * key_size;
    else
        key += bytes_before(text, end - key_size + 8) * 0xff51afd7ed558ccd;
    return &needles->slots[key * 0x9e3779b97f4a7c15 >> needles->slot_shift];
}

static size_t key_kind(size_t size)
{
    size_t kind = KEY_KINDS - 1;
    while (key_sizes[kind] > size)
        kind--;
    return kind;
}

static int compare_endings(const void *left, const void *right)
{
    const struct needle *a = left, *b = right;
    uint64_t x = bytes_before(a->text.data, a->text.size);
    uint64_t y = bytes_before(b->text.data, b->text.size);
    return (x > y) - (x < y);
}

/* Strings that end alike share a bucket, which then lets few other endings through. */
static void fill_filter(struct needles *needles, size_t count)
{
    size_t buckets = count <= 2 * FILTER_GROUP_SIZE ? FILTER_GROUP_SIZE : FILTER_BUCKETS;
    byte_filter_init(&needles->filter);
    for (size_t i = 0; i < count; i++) {
        struct bytes text = needles->items[i].text;
        unsigned bucket = (unsigned)(i * buckets / count);
        for (unsigned place = 0; place < FILTER_PLACES; place++) {
            size_t back = FILTER_PLACES - place;
            if (back > text.size)
                byte_filter_allow(&needles->filter, bucket, place, 0, 255);
            else
                byte_filter_allow(&needles->filter, bucket, place, text.data[text.size - back],
                                  text.data[text.size - back]);
        }
    }
}

static int fill_slots(struct needles *needles, size_t count)
{
    unsigned bits = 8;
    while ((size_t)1 << bits < count * SLOTS_PER_STRING)
        bits++;
    needles->slot_shift = 64 - bits;
    needles->slots = calloc((size_t)1 << bits, sizeof *needles->slots);
    if (!needles->slots)
        return -ENOMEM;
    bool used[KEY_KINDS] = {false};
    for (size_t i = 0; i < count; i++) {
        struct needle *needle = &needles->items[i];
        size_t kind = key_kind(needle->text.size);
        uint32_t *slot = slot_of(needles, needle->text.data, needle->text.size, key_sizes[kind]);
        needle->next = *slot;
        *slot = (uint32_t)i + 1;
        used[kind] = true;
    }
    for (size_t kind = 0; kind < KEY_KINDS; kind++)
        if (used[kind])
            needles->sizes_used[needles->size_count++] = key_sizes[kind];
    return 0;
}

static inline size_t ending_bit(uint64_t ending)
{
    return (ending ^ ending >> 32) * 0x9e3779b97f4a7c15 >> (64 - ENDING_BITS);
}

static int fill_endings(struct needles *needles, size_t count)
{
    needles->endings = calloc(((size_t)1 << ENDING_BITS) / 64, sizeof *needles->endings);
    if (!needles->endings)
        return -ENOMEM;
    size_t shortest = sizeof(uint64_t);
    for (size_t i = 0; i < count; i++)
        shortest = needles->items[i].text.size < shortest ? needles->items[i].text.size : shortest;
    needles->ending_mask = UINT64_MAX << (64 - 8 * shortest);
    for (size_t i = 0; i < count; i++) {
        struct bytes text = needles->items[i].text;
        size_t bit = ending_bit(bytes_before(text.data, text.size) & needles->ending_mask);
        needles->endings[bit / 64] |= 1ULL << bit % 64;
    }
    return 0;
}

int needles_create(const struct bytes *strings, size_t count, struct needles **needles)
{
    struct needles *made = calloc(1, sizeof *made + count * sizeof *made->items);
    if (!made)
        return -ENOMEM;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (strings[i].size)
            made->items[kept++] = (struct needle){strings[i], (uint32_t)i, 0};
    qsort(made->items, kept, sizeof *made->items, compare_endings);
    fill_filter(made, kept);
    int status = fill_slots(made, kept);
    if (!status && kept > FILTER_BUCKETS)
        status = fill_endings(made, kept);
    if (status) {
        needles_destroy(made);
        return status;
    }
    *needles = made;
    return 0;
}

void needles_destroy(struct needles *needles)
{
    if (!needles)
        return;
    free(needles->slots);
    free(needles->endings);
    free(needles);
}

static inline int find_ending_at(const struct needles *needles, const uint8_t *text, size_t end,
                                 int (*found)(void *, size_t, size_t), void *context)
{
    for (size_t i = 0; i < needles->size_count && needles->sizes_used[i] <= end; i++) {
        for (uint32_t link = *slot_of(needles, text, end, needles->sizes_used[i]); link;) {
            const struct needle *needle = &needles->items[link - 1];
            size_t size = needle->text.size;
            link = needle->next;
            if (size > end || memcmp(text + end - size, needle->text.data, size) != 0 ||
                key_sizes[key_kind(size)] != needles->sizes_used[i])
                continue;
            int status = found(context, needle->index, end - size);
            if (status)
                return status;
        }
    }
    return 0;
}

/* Keeps the offsets, counted from `start`, at which some string's ending may end. */
static size_t keep_endings(const struct needles *needles, const uint8_t *text, size_t start,
                           uint16_t *offsets, size_t count)
{
    const uint64_t *endings = needles->endings, mask = needles->ending_mask;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        size_t bit = ending_bit(bytes_before(text, start + offsets[i] + 1) & mask);
        if (endings[bit / 64] >> bit % 64 & 1)
            offsets[kept++] = offsets[i];
    }
    return kept;
}

int needles_find(const struct needles *needles, struct bytes text,
                 int (*found)(void *context, size_t index, size_t offset), void *context)
{
    uint16_t offsets[CHUNK_SIZE + KERNEL_SLACK];
    for (size_t done = 0; done < text.size;) {
        /* A later chunk starts early, so that the filter sees the bytes before each offset. */
        size_t start = done ? done - (FILTER_PLACES - 1) : 0;
        size_t size = text.size - start < CHUNK_SIZE ? text.size - start : CHUNK_SIZE;
        size_t count =
            byte_filter_scan(&needles->filter, (struct bytes){text.data + start, size}, offsets);
        if (needles->endings)
            count = keep_endings(needles, text.data, start, offsets, count);
        for (size_t i = 0; i < count; i++) {
            size_t end = start + offsets[i] + 1;
            int status = end > done ? find_ending_at(needles, text.data, end, found, context) : 0;
            if (status)
                return status;
        }
        done = start + size;
    }
    return 0;
}
