#include "tools/client/decompress.h"

#include "codec/error.h"
#include "fs/search/text/form.h"

#include <bzlib.h>
#include <dlfcn.h>
#include <lzma.h>
#include <stdlib.h>
#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

/* Each shared library would add to the start of every scdc command, so a build that is not static
 * loads these three when it first meets their format. */
#ifdef SCDC_LINKAGE_shared
static void *find_function(const char *library, const char *name)
{
    void *handle = dlopen(library, RTLD_LAZY);
    return handle ? dlsym(handle, name) : NULL;
}
#define FUNCTION(library, name) ((__typeof__(&(name)))find_function(library, #name))
#else
#define FUNCTION(library, name) (&(name))
#endif
#define ZLIB(name) FUNCTION("libz.so.1", name)
#define LZMA(name) FUNCTION("liblzma.so.5", name)
#define BZIP2(name) FUNCTION("libbz2.so.1.0", name)

enum {
    INPUT_SIZE = 64 * 1024,
    GZIP_WINDOW_BITS = 16 + MAX_WBITS, /* the 16 asks for gzip's header */
    HISTORY_LOG_MAX = 27,              /* 128 MiB: twice what xz -9 needs, and zstd's own limit */
    MEMBER_END = 1,
};

/* One step's input and output, which it moves past what it used. */
struct unpack_step {
    struct bytes in;
    uint8_t *out;
    size_t room;
};

struct decompressor;

/* A file is one or more members, each of which is decoded from `begin` to `end`. */
struct unpack_format {
    int (*begin)(struct decompressor *decompressor);
    /* Returns 0, MEMBER_END, -EDAMAGED, -E2BIG for too long a history, or -ENOMEM. */
    int (*step)(struct decompressor *decompressor, struct unpack_step *step);
    void (*end)(struct decompressor *decompressor);
};

struct decompressor {
    struct byte_stream base;
    struct byte_stream *source;
    bool examined, source_ended, in_member;
    const struct unpack_format *format; /* NULL if the source is not compressed */
    int failure;                        /* for the next read, once the text before it is out */
    union {
        z_stream gzip;
        ZSTD_DCtx *zstd;
        lzma_stream xz;
        bz_stream bzip2;
    };
    struct bytes unread; /* of `input` */
    uint8_t input[INPUT_SIZE];
};

static void advance(struct unpack_step *step, size_t in_left, size_t room_left)
{
    *step = (struct unpack_step){{step->in.data + step->in.size - in_left, in_left},
                                 step->out + step->room - room_left,
                                 room_left};
}

static int gzip_begin(struct decompressor *decompressor)
{
    __typeof__(&inflateInit2_) init = ZLIB(inflateInit2_);
    decompressor->gzip = (z_stream){0};
    if (!init)
        return -ELIBACC;
    return init(&decompressor->gzip, GZIP_WINDOW_BITS, ZLIB_VERSION, (int)sizeof(z_stream))
               ? -ENOMEM
               : 0;
}

static int gzip_step(struct decompressor *decompressor, struct unpack_step *step)
{
    z_stream *gzip = &decompressor->gzip;
    gzip->next_in = step->in.data;
    gzip->avail_in = (uInt)step->in.size;
    gzip->next_out = step->out;
    gzip->avail_out = (uInt)step->room;
    int status = ZLIB(inflate)(gzip, Z_NO_FLUSH);
    advance(step, gzip->avail_in, gzip->avail_out);
    if (status == Z_OK || status == Z_BUF_ERROR)
        return 0;
    return status == Z_STREAM_END ? MEMBER_END : status == Z_MEM_ERROR ? -ENOMEM : -EDAMAGED;
}

static void gzip_end(struct decompressor *decompressor)
{
    ZLIB(inflateEnd)(&decompressor->gzip);
}

static int zstd_begin(struct decompressor *decompressor)
{
    decompressor->zstd = ZSTD_createDCtx();
    if (!decompressor->zstd)
        return -ENOMEM;
    ZSTD_DCtx_setParameter(decompressor->zstd, ZSTD_d_windowLogMax, HISTORY_LOG_MAX);
    return 0;
}

static int zstd_step(struct decompressor *decompressor, struct unpack_step *step)
{
    ZSTD_inBuffer in = {step->in.data, step->in.size, 0};
    ZSTD_outBuffer out = {step->out, step->room, 0};
    size_t status = ZSTD_decompressStream(decompressor->zstd, &out, &in);
    advance(step, in.size - in.pos, out.size - out.pos);
    switch (ZSTD_getErrorCode(status)) {
    case ZSTD_error_no_error:
        return status ? 0 : MEMBER_END;
    case ZSTD_error_frameParameter_windowTooLarge:
        return -E2BIG;
    case ZSTD_error_memory_allocation:
        return -ENOMEM;
    default:
        return -EDAMAGED;
    }
}

static void zstd_end(struct decompressor *decompressor)
{
    ZSTD_freeDCtx(decompressor->zstd);
}

static int xz_begin(struct decompressor *decompressor)
{
    __typeof__(&lzma_stream_decoder) init = LZMA(lzma_stream_decoder);
    uint64_t memory_max = (UINT64_C(1) << HISTORY_LOG_MAX) + (1 << 20);
    decompressor->xz = (lzma_stream)LZMA_STREAM_INIT;
    if (!init)
        return -ELIBACC;
    return init(&decompressor->xz, memory_max, 0) == LZMA_OK ? 0 : -ENOMEM;
}

static int xz_step(struct decompressor *decompressor, struct unpack_step *step)
{
    lzma_stream *xz = &decompressor->xz;
    xz->next_in = step->in.data;
    xz->avail_in = step->in.size;
    xz->next_out = step->out;
    xz->avail_out = step->room;
    lzma_ret status = LZMA(lzma_code)(xz, LZMA_RUN);
    advance(step, xz->avail_in, xz->avail_out);
    if (status == LZMA_OK || status == LZMA_BUF_ERROR)
        return 0;
    if (status == LZMA_MEMLIMIT_ERROR)
        return -E2BIG;
    return status == LZMA_STREAM_END ? MEMBER_END : status == LZMA_MEM_ERROR ? -ENOMEM : -EDAMAGED;
}

static void xz_end(struct decompressor *decompressor)
{
    LZMA(lzma_end)(&decompressor->xz);
}

static int bzip2_begin(struct decompressor *decompressor)
{
    __typeof__(&BZ2_bzDecompressInit) init = BZIP2(BZ2_bzDecompressInit);
    decompressor->bzip2 = (bz_stream){0};
    if (!init)
        return -ELIBACC;
    return init(&decompressor->bzip2, 0, 0) == BZ_OK ? 0 : -ENOMEM;
}

static int bzip2_step(struct decompressor *decompressor, struct unpack_step *step)
{
    bz_stream *bzip2 = &decompressor->bzip2;
    bzip2->next_in = (char *)step->in.data;
    bzip2->avail_in = (unsigned)step->in.size;
    bzip2->next_out = (char *)step->out;
    bzip2->avail_out = (unsigned)step->room;
    int status = BZIP2(BZ2_bzDecompress)(bzip2);
    advance(step, bzip2->avail_in, bzip2->avail_out);
    if (status == BZ_OK)
        return 0;
    return status == BZ_STREAM_END ? MEMBER_END : status == BZ_MEM_ERROR ? -ENOMEM : -EDAMAGED;
}

static void bzip2_end(struct decompressor *decompressor)
{
    BZIP2(BZ2_bzDecompressEnd)(&decompressor->bzip2);
}

static const struct unpack_format formats[] = {
    [PACKING_GZIP] = {gzip_begin, gzip_step, gzip_end},
    [PACKING_ZSTD] = {zstd_begin, zstd_step, zstd_end},
    [PACKING_XZ] = {xz_begin, xz_step, xz_end},
    [PACKING_BZIP2] = {bzip2_begin, bzip2_step, bzip2_end},
};

/* Reads until `wanted` bytes are unread, or the source ends. */
static int fill(struct decompressor *decompressor, size_t wanted)
{
    struct bytes *unread = &decompressor->unread;
    int result = 0;
    while (!result && unread->size < wanted && !decompressor->source_ended) {
        size_t got = 0;
        unread->data = memmove(decompressor->input, unread->data, unread->size);
        result =
            decompressor->source->read(decompressor->source, decompressor->input + unread->size,
                                       INPUT_SIZE - unread->size, &got);
        unread->size += got;
        decompressor->source_ended = !got;
    }
    return result;
}

static int fail(struct decompressor *decompressor, int cause)
{
    const char **fault = &decompressor->base.fault;
    if (cause == -EDAMAGED)
        *fault = "the compressed data is damaged, so the text ends early or is wrong";
    else if (cause == -ENODATA)
        *fault = "the compressed data is cut short, so the text ends early";
    else if (cause == -E2BIG)
        *fault = "decompressing would take over 128 MiB; pipe the text to the path - instead";
    else if (cause == -ELIBACC)
        *fault = "the library for its format (zlib, liblzma or libbz2) cannot be loaded";
    return cause;
}

/* Returns MEMBER_END if only zeros are left, which tapes and xz pad with. */
static int begin_member(struct decompressor *decompressor)
{
    struct bytes *unread = &decompressor->unread;
    for (;; unread->data++, unread->size--) {
        int result = fill(decompressor, 1);
        if (result || !unread->size)
            return result ? result : MEMBER_END;
        if (unread->data[0])
            break;
    }
    int result = decompressor->format->begin(decompressor);
    decompressor->in_member = !result;
    return fail(decompressor, result);
}

/* Takes one step. Returns MEMBER_END only after the last member. */
static int unpack(struct decompressor *decompressor, struct unpack_step *step)
{
    int result = decompressor->in_member ? 0 : begin_member(decompressor);
    if (result)
        return result;
    size_t room = step->room;
    step->in = decompressor->unread;
    result = decompressor->format->step(decompressor, step);
    decompressor->unread = step->in;
    if (result == MEMBER_END) {
        decompressor->format->end(decompressor);
        decompressor->in_member = false;
        return 0;
    }
    if (result || step->room < room || step->in.size)
        return fail(decompressor, result);
    return decompressor->source_ended ? fail(decompressor, -ENODATA) : fill(decompressor, 1);
}

static int examine(struct decompressor *decompressor)
{
    /* A short line from a terminal or a slow pipe is not held up for the sake of the magic. */
    int result = fill(decompressor, 1);
    if (!result && !memchr(decompressor->unread.data, '\n', decompressor->unread.size))
        result = fill(decompressor, FORM_MAGIC_SIZE);
    enum packing packing = form_packing(decompressor->unread);
    if (packing != PACKING_NONE && packing != PACKING_OTHER) {
        decompressor->format = &formats[packing];
        decompressor->base.size = STREAM_SIZE_UNKNOWN;
    }
    decompressor->examined = true;
    return result;
}

static int read_unpacked(struct byte_stream *base, uint8_t *out, size_t room, size_t *got)
{
    struct decompressor *decompressor = (struct decompressor *)base;
    struct unpack_step step = {decompressor->unread, out, room};
    if (!decompressor->examined)
        decompressor->failure = examine(decompressor);
    if (!decompressor->format && !decompressor->failure) {
        struct bytes *unread = &decompressor->unread;
        if (!unread->size && !decompressor->source_ended)
            return decompressor->source->read(decompressor->source, out, room, got);
        *got = unread->size < room ? unread->size : room;
        memcpy(out, unread->data, *got);
        *unread = (struct bytes){unread->data + *got, unread->size - *got};
        return 0;
    }
    while (!decompressor->failure && step.room == room)
        decompressor->failure = unpack(decompressor, &step);
    *got = room - step.room;
    return *got || decompressor->failure == MEMBER_END ? 0 : decompressor->failure;
}

static bool would_wait(struct byte_stream *base)
{
    struct decompressor *decompressor = (struct decompressor *)base;
    return !decompressor->unread.size && stream_would_wait(decompressor->source);
}

static void close_decompressor(struct byte_stream *base)
{
    struct decompressor *decompressor = (struct decompressor *)base;
    if (decompressor->in_member)
        decompressor->format->end(decompressor);
    decompressor->source->close(decompressor->source);
    free(decompressor);
}

int decompress_wrap(struct byte_stream **stream)
{
    struct byte_stream *source = *stream;
    struct decompressor *decompressor = malloc(sizeof *decompressor);
    if (!decompressor) {
        source->close(source);
        *stream = NULL;
        return -ENOMEM;
    }
    memset(decompressor, 0, offsetof(struct decompressor, input));
    decompressor->base = (struct byte_stream){.read = read_unpacked,
                                              .would_wait = would_wait,
                                              .close = close_decompressor,
                                              .size = source->size,
                                              .repeatable = source->repeatable};
    decompressor->source = source;
    decompressor->unread.data = decompressor->input;
    *stream = &decompressor->base;
    return 0;
}
