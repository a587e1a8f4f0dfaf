#include "tools/client/file_stream.h"

#include "fs/search/walk/state.h"
#include "fs/store/contents.h"

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

struct file_stream {
    struct byte_stream base;
    int file;            /* or */
    struct store *store; /* with `ino` */
    uint64_t ino;
    uint64_t offset; /* of a repeatable stream's next read; else where the stream started */
};

static int read_file(struct byte_stream *base, uint8_t *out, size_t room, size_t *got)
{
    struct file_stream *stream = (struct file_stream *)base;
    for (;;) {
        ssize_t size = base->repeatable ? pread(stream->file, out, room, (off_t)stream->offset)
                                        : read(stream->file, out, room);
        if (size >= 0) {
            *got = (size_t)size;
            stream->offset += base->repeatable ? *got : 0;
            return 0;
        }
        if (errno == EAGAIN) /* whoever shares a pipe may have made it non-blocking */
            poll(&(struct pollfd){.fd = stream->file, .events = POLLIN}, 1, -1);
        else if (errno != EINTR)
            return -errno;
    }
}

static bool would_wait(struct byte_stream *base)
{
    struct pollfd input = {.fd = ((struct file_stream *)base)->file, .events = POLLIN};
    return poll(&input, 1, 0) == 0;
}

static void give_back(struct byte_stream *base, uint64_t offset)
{
    const struct file_stream *stream = (struct file_stream *)base;
    offset += stream->offset;
    lseek(stream->file, (off_t)(offset < base->size ? offset : base->size), SEEK_SET);
}

static void close_stream(struct byte_stream *base)
{
    if (!((struct file_stream *)base)->store)
        close(((struct file_stream *)base)->file);
    free(base);
}

int file_stream_open(int file, bool shared, const struct stat *output, struct byte_stream **stream)
{
    struct stat status;
    struct file_stream *made = NULL;
    int result = fstat(file, &status) ? -errno : 0;
    if (!result && output && status.st_dev == output->st_dev && status.st_ino == output->st_ino)
        result = -EOUTPUT;
    if (result || !(made = malloc(sizeof *made))) {
        close(file);
        return result ? result : -ENOMEM;
    }
    bool regular = S_ISREG(status.st_mode);
    *made = (struct file_stream){
        .base = {.read = read_file,
                 .would_wait = regular ? NULL : would_wait,
                 .give_back = regular && shared ? give_back : NULL,
                 .close = close_stream,
                 .size = regular ? (uint64_t)status.st_size : STREAM_SIZE_UNKNOWN,
                 .repeatable = regular && !shared},
        .file = file,
        .offset = regular && shared ? (uint64_t)lseek(file, 0, SEEK_CUR) : 0};
    *stream = &made->base;
    return 0;
}

static int read_stored(struct byte_stream *base, uint8_t *out, size_t room, size_t *got)
{
    struct file_stream *stream = (struct file_stream *)base;
    int result = store_read(stream->store, stream->ino, stream->offset, room, out, got);
    *got = result ? 0 : *got;
    stream->offset += *got;
    return result;
}

int stored_stream_open(struct store *store, const struct stat *status, struct byte_stream **stream)
{
    struct file_stream *made = malloc(sizeof *made);
    if (!made)
        return -ENOMEM;
    *made = (struct file_stream){.base = {.read = read_stored,
                                          .close = close_stream,
                                          .size = (uint64_t)status->st_size,
                                          .repeatable = true},
                                 .store = store,
                                 .ino = status->st_ino};
    *stream = &made->base;
    return 0;
}

static int copy_rest(int from, int to)
{
    struct file_stream source = {.file = from};
    uint8_t data[64 * 1024];
    for (;;) {
        size_t got = 0;
        int result = read_file(&source.base, data, sizeof data, &got);
        if (result || !got)
            return result;
        for (size_t done = 0; done < got;) {
            ssize_t size = write(to, data + done, got - done);
            if (size < 0)
                return -errno;
            done += (size_t)size;
        }
    }
}

int file_spool(int file)
{
    const char *directory = getenv("TMPDIR");
    char *path;
    if (asprintf(&path, "%s/scdc.XXXXXX", directory && *directory ? directory : "/tmp") < 0)
        return -ENOMEM;
    int spool = mkostemp(path, O_CLOEXEC);
    int result = spool < 0 || unlink(path) ? -errno : copy_rest(file, spool);
    free(path);
    if (result && spool >= 0)
        close(spool);
    return result ? result : spool;
}
