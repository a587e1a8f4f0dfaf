#include "tools/archive/reader.h"

#include "tools/client/decompress.h"
#include "tools/common/command.h"
#include "tools/common/progress.h"

#include <archive.h>
#include <fcntl.h>
#include <inttypes.h>
#include <locale.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    CHUNK_SIZE = 256 * 1024,
    MAGIC_SIZE = 4,
    STOP_CHECK_MS = 100
};

struct archive_reader {
    struct byte_stream raw; /* the bytes as they come */
    struct byte_stream *decompressed;
    const struct source *source;
    uint64_t raw_offset, raw_size; /* the size is 0 if it is not known */
    uint64_t offset;               /* in the decompressed bytes */
    bool has_ended;
    int failure;   /* of reading or decompressing */
    size_t unread; /* bytes of `chunk` that were looked at, and not yet passed on */
    bool is_zip, is_empty_zip;
    int spooled; /* a copy of a zip file, or -1 */
    struct archive *archive;
    char *member; /* the name of the last one whose header was read */
    bool in_member;
    uint8_t chunk[CHUNK_SIZE];
};

/* It polls, so that a silent pipe cannot keep a signal from ending the import. */
static int read_raw(struct byte_stream *stream, uint8_t *out, size_t room, size_t *got)
{
    struct archive_reader *reader = (struct archive_reader *)stream;
    struct pollfd wait = {reader->source->top, POLLIN, 0};
    while (!*reader->source->stop) {
        int ready = poll(&wait, 1, STOP_CHECK_MS);
        ssize_t count = ready > 0 ? read(wait.fd, out, room) : -1;
        if (count >= 0) {
            *got = (size_t)count;
            progress_show("importing", reader->raw_offset += *got, reader->raw_size);
            return 0;
        }
        if (ready && errno != EINTR && errno != EAGAIN)
            return -errno;
    }
    return -ECANCELED;
}

static void close_raw(struct byte_stream *stream)
{
    (void)stream;
}

/* Adds to the unread bytes. False at the end, and after a failure. */
static bool read_more(struct archive_reader *reader)
{
    size_t got = 0;
    if (!reader->failure && !reader->has_ended)
        reader->failure =
            reader->decompressed->read(reader->decompressed, reader->chunk + reader->unread,
                                       CHUNK_SIZE - reader->unread, &got);
    if (reader->failure)
        return false;
    reader->has_ended = !got;
    reader->unread += got;
    reader->offset += got;
    return got;
}

static la_ssize_t take_chunk(struct archive *archive, void *context, const void **data)
{
    (void)archive;
    struct archive_reader *reader = context;
    if (!reader->unread)
        read_more(reader);
    size_t size = reader->unread;
    reader->unread = 0;
    *data = reader->chunk;
    return !size && reader->failure ? -1 : (la_ssize_t)size;
}

static const char *library_error(const struct archive_reader *reader)
{
    const char *text = archive_error_string(reader->archive);
    return text ? text : "it is damaged";
}

/* `offset` is in the file as it was given, unless `is_decompressed`. */
static int fail_at(const struct archive_reader *reader, uint64_t offset, bool is_decompressed,
                   const char *cause)
{
    complain("%s: at byte %" PRIu64 "%s%s%s: %s", reader->source->path, offset,
             is_decompressed && reader->offset != reader->raw_offset
                 ? " of its decompressed contents"
                 : "",
             !reader->member     ? ""
             : reader->in_member ? ", in "
                                 : ", after ",
             reader->member ? reader->member : "", cause);
    return -EBADMSG;
}

static int fail_reading(const struct archive_reader *reader)
{
    int code = reader->failure;
    if (code == -ECANCELED)
        return code;
    return fail_at(reader, reader->raw_offset, false,
                   code == -ENODATA    ? "the archive is cut short"
                   : code == -EDAMAGED ? "the compressed data is damaged, here or earlier"
                   : code == -E2BIG    ? "decompressing would take over 128 MiB; do that in a pipe"
                                       : error_cause(code));
}

/* After libarchive has given up. It asks for more only when it needs it, so if the input has ended,
 * that is the cause. */
static int fail(const struct archive_reader *reader)
{
    if (reader->failure)
        return fail_reading(reader);
    if (reader->has_ended && !reader->is_zip)
        return fail_at(reader, reader->offset, true, "the archive is cut short");
    return fail_at(reader, (uint64_t)archive_filter_bytes(reader->archive, 0), true,
                   library_error(reader));
}

static int spool_zip(struct archive_reader *reader, const char *spool)
{
    char *path;
    if (asprintf(&path, "%s/zip-XXXXXX", spool) < 0)
        return -ENOMEM;
    reader->spooled = mkostemp(path, O_CLOEXEC);
    int code = reader->spooled < 0 || unlink(path) != 0 ? -errno : 0;
    free(path);
    for (; !code && (reader->unread || read_more(reader)); reader->unread = 0) {
        for (size_t at = 0; !code && at < reader->unread;) {
            ssize_t count = write(reader->spooled, reader->chunk + at, reader->unread - at);
            if (count > 0)
                at += (size_t)count;
            else
                code = count < 0 ? -errno : -EIO;
        }
    }
    return !code && reader->failure ? fail_reading(reader) : code;
}

static int open_zip(struct archive_reader *reader, const char *spool)
{
    int file = reader->source->top;
    uint8_t magic[MAGIC_SIZE];
    if (!reader->raw_size || pread(file, magic, MAGIC_SIZE, 0) != MAGIC_SIZE ||
        memcmp(magic, reader->chunk, MAGIC_SIZE) != 0) {
        int code = spool_zip(reader, spool);
        if (code)
            return code;
        file = reader->spooled;
        reader->raw_size = reader->offset;
    }
    /* libarchive gives the names that a zip file marks as UTF-8 only in a locale that has them. */
    setlocale(LC_CTYPE, "C.UTF-8");
    archive_read_support_format_zip_seekable(reader->archive);
    if (lseek(file, 0, SEEK_SET) != 0)
        return -errno;
    if (archive_read_open_fd(reader->archive, file, CHUNK_SIZE) == ARCHIVE_OK)
        return 0;
    return fail_at(reader, reader->raw_size, false,
                   "the archive is cut short or damaged: it does not end with its directory");
}

/* The locale stays "C", in which libarchive leaves the bytes of names alone; in any other it would
 * normalize them. Reading on past the end marker takes in archives that were joined, and has the
 * decompressor reach its checksum. */
static int open_tar(struct archive_reader *reader)
{
    archive_read_support_format_tar(reader->archive);
    archive_read_set_format_option(reader->archive, "tar", "read_concatenated_archives", "1");
    if (archive_read_open(reader->archive, reader, NULL, take_chunk, NULL) == ARCHIVE_OK)
        return 0;
    if (reader->failure)
        return fail_reading(reader);
    complain("%s: %s", reader->source->path,
             !reader->offset ? "it is empty" : "it is no directory, and no tar or zip archive");
    return -EBADMSG;
}

static bool starts_with(const struct archive_reader *reader, const char magic[MAGIC_SIZE])
{
    return reader->unread >= MAGIC_SIZE && memcmp(reader->chunk, magic, MAGIC_SIZE) == 0;
}

int reader_open(const struct source *source, const char *spool, struct archive_reader **opened)
{
    struct archive_reader *reader = *opened = calloc(1, sizeof *reader);
    if (!reader)
        return -ENOMEM;
    reader->raw = (struct byte_stream){.read = read_raw, .close = close_raw};
    reader->decompressed = &reader->raw;
    reader->source = source;
    reader->spooled = -1;
    struct stat status;
    if (fstat(source->top, &status) == 0 && S_ISREG(status.st_mode) &&
        lseek(source->top, 0, SEEK_CUR) == 0)
        reader->raw_size = (uint64_t)status.st_size;
    reader->archive = archive_read_new();
    int code = reader->archive ? decompress_wrap(&reader->decompressed) : -ENOMEM;
    if (code)
        return code;
    while (reader->unread < MAGIC_SIZE && read_more(reader))
        continue;
    /* libarchive does not know a zip file that is nothing but its end record. */
    reader->is_empty_zip = starts_with(reader, "PK\5\6");
    if (reader->is_empty_zip)
        return 0;
    reader->is_zip = starts_with(reader, "PK\3\4");
    return reader->is_zip ? open_zip(reader, spool) : open_tar(reader);
}

void reader_close(struct archive_reader *reader)
{
    if (!reader)
        return;
    archive_read_free(reader->archive);
    if (reader->decompressed)
        reader->decompressed->close(reader->decompressed);
    if (reader->spooled >= 0)
        close(reader->spooled);
    free(reader->member);
    free(reader);
}

bool reader_is_zip(const struct archive_reader *reader)
{
    return reader->is_zip;
}

/* A tar archive ends with blocks of zeros, where the next header would be. */
static int check_end(const struct archive_reader *reader)
{
    bool is_whole = reader->is_zip || archive_filter_bytes(reader->archive, 0) >
                                          archive_read_header_position(reader->archive);
    return is_whole && !reader->failure ? 0 : fail(reader);
}

/* libarchive warns of each name that it leaves as it is. */
static bool is_about_locale(const char *warning)
{
    return strstr(warning, "to current locale");
}

int reader_next(struct archive_reader *reader, struct archive_entry **member, const char **flaw)
{
    *member = NULL;
    *flaw = NULL;
    if (*reader->source->stop)
        return -ECANCELED;
    if (reader->is_empty_zip)
        return 0;
    if (reader->in_member && !reader->is_zip &&
        archive_read_data_skip(reader->archive) != ARCHIVE_OK)
        return fail(reader);
    reader->in_member = false;
    struct archive_entry *entry;
    int result = archive_read_next_header(reader->archive, &entry);
    if (result == ARCHIVE_EOF)
        return check_end(reader);
    if (result != ARCHIVE_OK && result != ARCHIVE_WARN)
        return fail(reader);
    if (result == ARCHIVE_WARN && !is_about_locale(library_error(reader)))
        *flaw = library_error(reader);
    const char *name = archive_entry_pathname(entry);
    free(reader->member);
    reader->member = name ? strdup(name) : NULL;
    reader->in_member = true;
    *member = entry;
    return 0;
}

int reader_read(struct archive_reader *reader, uint64_t *offset, struct bytes *data,
                const char **flaw)
{
    const void *piece = NULL;
    size_t size = 0;
    la_int64_t at = 0;
    int result = ARCHIVE_OK;
    while (result == ARCHIVE_OK && !size && !*reader->source->stop)
        result = archive_read_data_block(reader->archive, &piece, &size, &at);
    *data = (struct bytes){piece, result == ARCHIVE_OK ? size : 0};
    *offset = (uint64_t)at;
    *flaw = result == ARCHIVE_WARN || result == ARCHIVE_FAILED ? library_error(reader) : NULL;
    if (reader->is_zip)
        progress_show("importing", (uint64_t)archive_filter_bytes(reader->archive, 0),
                      reader->raw_size);
    if (*reader->source->stop)
        return -ECANCELED;
    return result == ARCHIVE_OK || result == ARCHIVE_EOF || *flaw ? 0 : fail(reader);
}
