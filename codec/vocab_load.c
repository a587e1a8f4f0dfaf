/* Reads saved vocabularies.
 *
 * Which operands an entry has cannot be predicted, and a branch on that would take most of the
 * time. So entries are read in batches: first all operands of each kind, and then each reference
 * takes the next operand of its kind, as a table tells it. The text of the tokens is a
 * separate job (vocab_leaves.c), for a second thread if the list is long.
 */
#include "codec/vocab_format.h"
#include "codec/vocab_private.h"

#include "codec/cursor.h"
#include "codec/error.h"
#include "codec/frame.h"

#include <stdlib.h>
#include <zstd.h>

enum {
    BATCH = 1024, /* entries */
    STRIDE = 32,  /* digits, for the compiler to use vectors on */
    THREADED_MIN = 32 * 1024,
};

enum operand_kind {
    OPERAND_DISTANCE,                            /* one for each role */
    OPERAND_CODEWORD = OPERAND_DISTANCE + ROLES, /* one for each length */
    OPERAND_NONE = OPERAND_CODEWORD + DENSE_CODEWORD_MAX,
    OPERAND_KINDS,
    COUNT_BITS = 12,
};

/* A reference is its operand, plus the last rank of its role and length unless it is a codeword. */
struct reference_form {
    uint8_t kind, last;
    uint8_t shift; /* of its kind's count */
    uint32_t kept; /* the mask of the last rank */
};

struct form {
    uint64_t operands; /* how many it has of each kind, in COUNT_BITS each */
    struct reference_form references[ROLES];
    uint32_t swapped; /* all ones if the anchor is the right part */
    uint32_t follows; /* 1 if the partner's operand comes after one of the anchor's */
};

/* As they are saved, and after unpacking. */
struct streams {
    struct bytes stored[STREAMS];
    size_t sizes[STREAMS];
    struct buffer buffers[STREAMS];
    struct cursor cursors[STREAMS];
};

struct reader {
    struct vocab *vocab;
    struct dense_code code;
    struct cursor *streams;
    uint32_t *phrase_end;
    uint32_t last_rank[ROLES * DENSE_CODEWORD_MAX];
    uint32_t operands[OPERAND_KINDS][ROLES * BATCH];
};

static pthread_once_t forms_once = PTHREAD_ONCE_INIT;
static struct form forms[UINT8_MAX + 1]; /* by operation; set once */

static struct reference_form reference_of(enum vocab_role role, unsigned number)
{
    unsigned way = number / DENSE_CODEWORD_MAX, length = number % DENSE_CODEWORD_MAX;
    unsigned kind = way == WAY_CODEWORD   ? OPERAND_CODEWORD + length
                    : way == WAY_DISTANCE ? OPERAND_DISTANCE + role
                                          : OPERAND_NONE;
    return (struct reference_form){(uint8_t)kind, (uint8_t)(role * DENSE_CODEWORD_MAX + length),
                                   (uint8_t)(COUNT_BITS * kind),
                                   way == WAY_CODEWORD ? 0 : UINT32_MAX};
}

static void make_forms(void)
{
    for (unsigned number = 0; number < OPERATIONS - OPERATION_PHRASE; number++) {
        struct form *form = &forms[OPERATION_PHRASE + number];
        form->references[ROLE_ANCHOR] = reference_of(ROLE_ANCHOR, number / REFERENCES % REFERENCES);
        form->references[ROLE_PARTNER] = reference_of(ROLE_PARTNER, number % REFERENCES);
        form->swapped = number >= REFERENCES * REFERENCES ? UINT32_MAX : 0;
        form->follows = form->references[ROLE_ANCHOR].kind == form->references[ROLE_PARTNER].kind;
        for (size_t role = 0; role < ROLES; role++)
            if (form->references[role].kind != OPERAND_NONE)
                form->operands += (uint64_t)1 << COUNT_BITS * form->references[role].kind;
    }
}

static void get_distances(struct cursor *stream, size_t count, uint32_t *out)
{
    struct cursor cursor = *stream;
    for (size_t i = 0; i < count; i++) {
        if (cursor.left < 2 || cursor.at[0] & cursor.at[1] & 0x80) {
            int64_t distance = cursor_signed(&cursor);
            if (distance < -VOCAB_SIZE_MAX || distance > VOCAB_SIZE_MAX)
                cursor_fail(&cursor);
            out[i] = (uint32_t)distance;
            continue;
        }
        uint32_t more = cursor.at[0] >> 7;
        uint32_t value = (cursor.at[0] & 0x7fU) | ((uint32_t)cursor.at[1] << 7 & -more);
        out[i] = value >> 1 ^ -(value & 1);
        cursor.at += 1 + more;
        cursor.left -= 1 + more;
    }
    *stream = cursor;
}

/* Appends a digit to each number. False if one is not in [least, least + base). */
static inline bool add_digits(const uint8_t *restrict digits, size_t count, uint32_t least,
                              uint32_t base, uint32_t added, uint32_t *restrict numbers)
{
    uint32_t stray = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t digit = digits[i] - least;
        stray |= digit >= base;
        /* Only the stopper makes a number of over 16 bits, which vectors multiply quickly. */
        numbers[i] = (uint32_t)(uint16_t)numbers[i] * (uint16_t)base + digit + added;
    }
    return !stray;
}

static void get_codewords(struct reader *reader, unsigned length, size_t count, uint32_t *out)
{
    struct dense_code code = reader->code;
    memset(out, 0, count * sizeof *out);
    for (unsigned place = 0; place < length; place++) {
        struct cursor *stream = &reader->streams[vocab_digit_stream(length) + place];
        struct bytes digits = cursor_bytes(stream, count);
        bool is_last = place + 1 == length, sound = true;
        uint32_t base = is_last ? code.s : code.c, least = is_last ? code.c : 0;
        size_t done = 0;
        for (; digits.size - done >= STRIDE; done += STRIDE)
            sound &= add_digits(digits.data + done, STRIDE, least, base, !is_last, out + done);
        if (done < digits.size)
            sound &= add_digits(digits.data + done, digits.size - done, least, base, !is_last,
                                out + done);
        if (!sound)
            cursor_fail(stream);
    }
}

static void get_operands(struct reader *reader, struct bytes operations)
{
    uint64_t counts = 0;
    for (size_t i = 0; i < operations.size; i++)
        counts += forms[operations.data[i]].operands;
    for (unsigned kind = 0; kind < OPERAND_NONE; kind++, counts >>= COUNT_BITS) {
        size_t count = counts % (1 << COUNT_BITS);
        if (kind < OPERAND_CODEWORD)
            get_distances(&reader->streams[STREAM_DISTANCES + kind], count, reader->operands[kind]);
        else
            get_codewords(reader, kind - OPERAND_CODEWORD + 1, count, reader->operands[kind]);
    }
}

/* A rank that makes no sense stays below VOCAB_LINK_TOKEN, and is found out when it is published.
 */
static inline uint32_t follow(struct reader *reader, const struct reference_form *reference,
                              uint64_t taken, uint32_t more)
{
    size_t index = (taken >> reference->shift) % (1 << COUNT_BITS) + more;
    uint32_t *last = &reader->last_rank[reference->last];
    return *last = ((*last & reference->kept) + reader->operands[reference->kind][index]) %
                   VOCAB_LINK_TOKEN;
}

static int link_batch(struct reader *reader, struct bytes operations, uint32_t rank)
{
    struct vocab_link *links = reader->vocab->tables.links;
    struct dense_code code = reader->code;
    uint32_t *phrase_end = reader->phrase_end;
    uint64_t taken = 0; /* as form.operands */
    for (size_t i = 0; i < operations.size; i++, rank++) {
        unsigned operation = operations.data[i];
        if (operation < OPERATION_PHRASE || operation >= OPERATIONS) {
            if (operation >= OPERATIONS)
                return -EDAMAGED;
            if (operation == OPERATION_TOKEN)
                reader->last_rank[dense_short_length(code, rank) - 1] = rank;
            continue;
        }
        const struct form *form = &forms[operation];
        uint32_t anchor = follow(reader, &form->references[ROLE_ANCHOR], taken, 0);
        uint32_t partner = follow(reader, &form->references[ROLE_PARTNER], taken, form->follows);
        uint32_t swap = (anchor ^ partner) & form->swapped;
        taken += form->operands;
        links[rank] = (struct vocab_link){anchor ^ swap, partner ^ swap};
        *phrase_end++ = rank;
    }
    reader->phrase_end = phrase_end;
    return 0;
}

static int unpack_stream(struct streams *streams, size_t index)
{
    struct bytes stored = streams->stored[index];
    size_t size = streams->sizes[index];
    if (stored.size < size) {
        uint8_t *room = buffer_reserve(&streams->buffers[index], size);
        if (!room)
            return -ENOMEM;
        if (!frame_is_single(stored) ||
            ZSTD_decompress(room, size, stored.data, stored.size) != size)
            return -EDAMAGED;
        stored = (struct bytes){room, size};
    }
    streams->cursors[index] = cursor_over(stored);
    return 0;
}

static struct bytes whole_stream(const struct streams *streams, size_t index)
{
    return (struct bytes){streams->cursors[index].at, streams->cursors[index].left};
}

/* Writes the links of the phrases, and lists them. */
static int link_entries(struct vocab *vocab, struct streams *streams)
{
    struct bytes operations = whole_stream(streams, STREAM_OPERATIONS);
    struct reader reader; /* not cleared whole, since a log is replayed a few entries at a time */
    memset(&reader, 0, offsetof(struct reader, operands));
    memset(reader.operands[OPERAND_NONE], 0, ROLES * sizeof(uint32_t));
    reader.vocab = vocab;
    reader.code = vocab->code;
    reader.streams = streams->cursors;
    reader.phrase_end = vocab->phrase_ranks + vocab->published.phrases;
    int result = 0;
    for (size_t i = STREAM_DISTANCES; i < STREAMS && !result; i++)
        result = unpack_stream(streams, i);
    for (size_t done = 0; done < operations.size && !result; done += BATCH) {
        struct bytes batch = {operations.data + done,
                              operations.size - done < BATCH ? operations.size - done : BATCH};
        get_operands(&reader, batch);
        result = link_batch(&reader, batch, vocab_size(vocab) + (uint32_t)done);
    }
    for (size_t i = STREAM_DISTANCES; i < STREAMS && !result; i++)
        result = cursor_done(&streams->cursors[i]) ? 0 : -EDAMAGED;
    vocab->defined.phrases = (uint32_t)(reader.phrase_end - vocab->phrase_ranks);
    return result;
}

struct definition {
    struct vocab *vocab;
    struct streams *streams;
    int linking, defining; /* results */
};

static void define_links(void *context)
{
    struct definition *definition = context;
    definition->linking = link_entries(definition->vocab, definition->streams);
}

static void define_leaves(void *context)
{
    struct definition *definition = context;
    struct streams *streams = definition->streams;
    int result = 0;
    for (size_t i = STREAM_SHARED_SIZES; i <= STREAM_SUFFIXES && !result; i++)
        result = unpack_stream(streams, i);
    struct vocab_leaves leaves = {
        whole_stream(streams, STREAM_OPERATIONS), whole_stream(streams, STREAM_SHARED_SIZES),
        whole_stream(streams, STREAM_SUFFIX_SIZES), whole_stream(streams, STREAM_SUFFIXES)};
    definition->defining = result ? result : vocab_define_leaves(definition->vocab, &leaves);
}

static int define_entries(struct vocab *vocab, struct streams *streams, uint32_t count)
{
    int result = streams->sizes[STREAM_OPERATIONS] == count
                     ? unpack_stream(streams, STREAM_OPERATIONS)
                     : -EDAMAGED;
    if (result)
        return result;
    struct definition definition = {.vocab = vocab, .streams = streams};
    if (vocab->run_both && count >= THREADED_MIN) {
        vocab->run_both(define_links, define_leaves, &definition);
    } else {
        define_links(&definition);
        define_leaves(&definition);
    }
    return definition.linking ? definition.linking : definition.defining;
}

static int find_streams(struct cursor *saved, uint32_t count, struct streams *streams)
{
    for (size_t i = 0; i < STREAMS; i++) {
        uint64_t most_per_entry = i == STREAM_SUFFIXES ? TOKEN_SIZE_MAX : 4;
        streams->sizes[i] = (size_t)cursor_bounded(saved, count * most_per_entry);
        streams->stored[i] = cursor_sized(saved);
        if (streams->stored[i].size > streams->sizes[i])
            return -EDAMAGED;
    }
    return 0;
}

static uint8_t move_byte(struct cursor *saved, struct buffer *stream)
{
    uint8_t byte = cursor_u8(saved);
    buffer_put_u8(stream, byte);
    return byte;
}

/* Sorts the bytes of LAYOUT_MIXED into their streams. */
static int split_streams(struct cursor *saved, uint32_t count, struct streams *streams)
{
    struct buffer *out = streams->buffers;
    for (; count && !saved->failed; count--) {
        unsigned operation = move_byte(saved, &out[STREAM_OPERATIONS]);
        if (operation == OPERATION_TOKEN) {
            move_byte(saved, &out[STREAM_SHARED_SIZES]);
            struct bytes suffix = cursor_bytes(saved, move_byte(saved, &out[STREAM_SUFFIX_SIZES]));
            buffer_put(&out[STREAM_SUFFIXES], suffix.data, suffix.size);
        }
        for (size_t role = 0; role < ROLES && forms[operation].operands; role++) {
            unsigned kind = forms[operation].references[role].kind;
            if (kind < OPERAND_CODEWORD)
                buffer_put_varint(&out[STREAM_DISTANCES + role], cursor_varint(saved));
            for (unsigned i = OPERAND_CODEWORD; kind != OPERAND_NONE && i <= kind; i++)
                move_byte(
                    saved,
                    &out[vocab_digit_stream(kind - OPERAND_CODEWORD + 1) + i - OPERAND_CODEWORD]);
        }
    }
    for (size_t i = 0; i < STREAMS; i++) {
        if (buffer_status(&out[i]))
            return -ENOMEM;
        streams->stored[i] = buffer_bytes(&out[i]);
        streams->sizes[i] = out[i].size;
    }
    return 0;
}

/* Reads the rest of `saved`: a list of entries that follow those of `vocab`. */
static int get_entries(struct vocab *vocab, struct cursor *saved)
{
    uint32_t first_rank = vocab_size(vocab);
    uint32_t count = (uint32_t)cursor_bounded(saved, vocab_capacity(vocab) - first_rank);
    uint8_t layout = cursor_u8(saved);
    pthread_once(&forms_once, make_forms);
    struct streams streams = {0};
    int result = layout == LAYOUT_MIXED     ? split_streams(saved, count, &streams)
                 : layout == LAYOUT_STREAMS ? find_streams(saved, count, &streams)
                                            : -EDAMAGED;
    if (!result)
        result = cursor_done(saved) ? define_entries(vocab, &streams, count) : -EDAMAGED;
    for (size_t i = 0; i < STREAMS; i++)
        buffer_free(&streams.buffers[i]);
    if (result)
        vocab_undefine(vocab, first_rank + count);
    else
        result = vocab_publish(vocab, first_rank + count);
    return result == -ENOSPC ? -EDAMAGED : result;
}

int vocab_load(struct bytes saved, struct vocab **vocab)
{
    return vocab_load_in_parallel(saved, NULL, vocab);
}

int vocab_load_in_parallel(struct bytes saved, run_both_function *run_both, struct vocab **vocab)
{
    struct cursor cursor = cursor_over(saved);
    uint32_t s = cursor_u8(&cursor), features = 0;
    if (s == 0) {
        features = cursor_u8(&cursor);
        s = features == FEATURE_COLUMNS ? cursor_u8(&cursor) : 0;
    }
    if (s == 0)
        return -EDAMAGED;
    struct vocab *loaded;
    int result = vocab_create((struct dense_code){s, 256 - s}, &loaded);
    if (result)
        return result;
    loaded->run_both = run_both;
    result = get_entries(loaded, &cursor);
    if (!result)
        result = vocab_seal(loaded, features & FEATURE_COLUMNS);
    if (result)
        vocab_destroy(loaded);
    else
        *vocab = loaded;
    return result;
}

int vocab_load_growth(struct vocab *vocab, struct bytes saved)
{
    struct cursor cursor = cursor_over(saved);
    if (cursor_varint(&cursor) != vocab_size(vocab))
        return -EDAMAGED;
    return get_entries(vocab, &cursor);
}
