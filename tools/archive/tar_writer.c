#include "tools/archive/tar_writer.h"

#include "codec/libc.h"
#include "fs/store/acl.h"
#include "fs/store/attributes.h"
#include "fs/store/contents.h"
#include "tools/archive/access.h"
#include "tools/common/command.h"
#include "tools/common/progress.h"
#include "tools/transfer/recover.h"

#include <archive.h>
#include <inttypes.h>
#include <locale.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    ZEROS_SIZE = 16 * 1024 * 1024,
    OUTPUT_BLOCK_SIZE = 120 * 1024 /* a multiple of tar's own 10 KiB */
};

struct tar_writer {
    const struct wanted *wanted;
    struct archive *archive;
    struct trail trail;
    uint8_t *zeros;
    uint64_t offset; /* in the present file */
    uint64_t done, total;
    bool has_failed; /* nothing more is written */
    int status;
};

static const char *present_path(const struct tar_writer *writer)
{
    return writer->trail.depth ? trail_path(&writer->trail) : ".";
}

/* Returns -ECANCELED, which stands for a failure that has been named. */
static int fail_writing(const struct tar_writer *writer)
{
    int code = archive_errno(writer->archive);
    const char *text = archive_error_string(writer->archive);
    complain("%s: cannot write the archive: %s", present_path(writer),
             code > 0 && code != EILSEQ ? strerror(code)
             : text                     ? text
                                        : "unknown error");
    return -ECANCELED;
}

static la_ssize_t write_out(struct archive *archive, void *context, const void *data, size_t size)
{
    const struct tar_writer *writer = context;
    ssize_t count = writer->has_failed ? -1 : write(STDOUT_FILENO, data, size);
    if (count < 0)
        archive_set_error(archive, errno, "write error");
    return count;
}

static int put_bytes(struct tar_writer *writer, struct bytes data)
{
    if (archive_write_data(writer->archive, data.data, data.size) < 0)
        return fail_writing(writer);
    writer->offset += data.size;
    progress_show("extracting", writer->done += data.size, writer->total);
    return 0;
}

/* libarchive must be given the holes too, and leaves them out. */
static int put_zeros_until(struct tar_writer *writer, uint64_t end)
{
    int code = 0;
    while (!code && writer->offset < end) {
        uint64_t left = end - writer->offset;
        code = put_bytes(
            writer, (struct bytes){writer->zeros, left < ZEROS_SIZE ? (size_t)left : ZEROS_SIZE});
    }
    return code;
}

static int put_data(void *context, uint64_t offset, struct bytes data)
{
    int code = put_zeros_until(context, offset);
    return code ? code : put_bytes(context, data);
}

static int note_damage(void *context, uint64_t start, uint64_t end)
{
    struct tar_writer *writer = context;
    complain("%s: bytes %" PRIu64 " to %" PRIu64 " are damaged: zeros stand in for them",
             present_path(writer), start, end - 1);
    writer->status = exit_status_worse(writer->status, EXIT_DAMAGE);
    return 0;
}

static void describe_holes(struct store *store, const struct stat *status,
                           struct archive_entry *member)
{
    uint64_t size = (uint64_t)status->st_size, start, end = 0;
    while (store_seek(store, status->st_ino, end, size, SEEK_DATA, &start) == 0 &&
           store_seek(store, status->st_ino, start, size, SEEK_HOLE, &end) == 0 &&
           end - start < size)
        archive_entry_sparse_add_entry(member, (la_int64_t)start, (la_int64_t)(end - start));
    if (size && !end)
        archive_entry_sparse_add_entry(member, 0, 0); /* without any, it would count as all data */
}

static int describe_xattrs(struct store *store, uint64_t ino, struct archive_entry *member)
{
    struct buffer names = {0}, value = {0};
    int code = store_listxattr(store, ino, &names);
    for (size_t at = 0; !code && at < names.size; at += strlen((const char *)names.data + at) + 1) {
        const char *name = (const char *)names.data + at;
        buffer_clear(&value);
        code = store_getxattr(store, ino, name, &value);
        if (!code && acl_is_name(bytes_of_string(name)))
            code = access_write_acl(member, name, buffer_bytes(&value));
        else if (!code)
            archive_entry_xattr_add_entry(member, name, value.size ? value.data : names.data,
                                          value.size);
    }
    buffer_free(&names);
    buffer_free(&value);
    return code;
}

/* `first_path`: it is a hard link to that member. */
static int describe(struct tar_writer *writer, const struct stat *status, const char *first_path,
                    struct archive_entry *member)
{
    struct store *store = writer->wanted->store;
    archive_entry_copy_pathname(member, present_path(writer));
    archive_entry_set_mode(member, status->st_mode);
    archive_entry_set_uid(member, status->st_uid);
    archive_entry_set_gid(member, status->st_gid);
    archive_entry_set_rdev(member, status->st_rdev);
    archive_entry_set_atime(member, status->st_atim.tv_sec, status->st_atim.tv_nsec);
    archive_entry_set_mtime(member, status->st_mtim.tv_sec, status->st_mtim.tv_nsec);
    if (first_path) {
        archive_entry_copy_hardlink(member, first_path);
    } else if (S_ISREG(status->st_mode)) {
        archive_entry_set_size(member, status->st_size);
        describe_holes(store, status, member);
    } else if (S_ISLNK(status->st_mode)) {
        char target[STORE_TARGET_MAX + 1];
        int code = store_readlink(store, status->st_ino, target);
        if (code)
            return code;
        archive_entry_copy_symlink(member, target);
    }
    return first_path ? 0 : describe_xattrs(store, status->st_ino, member);
}

/* libarchive warns of a name that is not UTF-8, and then writes it as it is. */
static int put_header(struct tar_writer *writer, const struct stat *status, const char *first_path)
{
    struct archive_entry *member = archive_entry_new();
    int code = member ? describe(writer, status, first_path, member) : -ENOMEM;
    if (!code && archive_write_header(writer->archive, member) < ARCHIVE_WARN)
        code = fail_writing(writer);
    archive_entry_free(member);
    return code;
}

static int put_file(struct tar_writer *writer, const struct stat *status)
{
    const char *path = trail_path(&writer->trail),
               *first_path = trail_recall(&writer->trail, status);
    int code = put_header(writer, status, first_path);
    if (!code && !first_path && status->st_nlink > 1)
        code = trail_mark(&writer->trail, status, path, strlen(path) + 1);
    if (code || first_path || !S_ISREG(status->st_mode))
        return code;
    writer->offset = 0;
    code = recover_file(writer->wanted->store, status->st_ino,
                        &(struct recover_sink){put_data, note_damage, writer});
    return code ? code : put_zeros_until(writer, (uint64_t)status->st_size);
}

static int put_entry(void *context, const struct listing_entry *entry, enum want want)
{
    struct tar_writer *writer = context;
    struct stat status;
    int code = store_getattr(writer->wanted->store, entry->ino, &status);
    if (!code && S_ISDIR(status.st_mode)) {
        /* Unpacking "." would set the mode of a directory that is there already. */
        if (writer->trail.depth || want == WANTED_WHOLLY)
            code = put_header(writer, &status, NULL);
        if (!code)
            code = wanted_visit_children(writer->wanted, &writer->trail, entry->ino, want,
                                         (struct wanted_visitor){put_entry, writer});
    } else if (!code && S_ISSOCK(status.st_mode)) {
        writer->status = complain("%s: not extracted: tar holds no sockets", present_path(writer));
    } else if (!code) {
        code = put_file(writer, &status);
    }
    if (!code || code == -ECANCELED)
        return code;
    writer->status = complain("%s: not extracted: %s", present_path(writer), error_cause(code));
    return code == -ENAMETOOLONG ? 0 : -ECANCELED;
}

static int put_tree(struct tar_writer *writer)
{
    struct archive *archive = writer->archive;
    /* GNU tar warns of each attribute in libarchive's own form. */
    if (archive_write_set_format_pax(archive) ||
        archive_write_set_format_option(archive, "pax", "xattrheader", "SCHILY") ||
        archive_write_set_bytes_per_block(archive, OUTPUT_BLOCK_SIZE) ||
        archive_write_set_bytes_in_last_block(archive, OUTPUT_BLOCK_SIZE / 12) ||
        archive_write_open(archive, writer, NULL, write_out, NULL))
        return fail_writing(writer);
    int code = put_entry(writer, &(struct listing_entry){.ino = writer->wanted->top},
                         wanted_test(writer->wanted, ""));
    return !code && archive_write_close(archive) ? fail_writing(writer) : code;
}

int tar_write(const struct wanted *wanted)
{
    setlocale(LC_CTYPE, "C.UTF-8"); /* in which pax wants names */
    struct tar_writer writer = {wanted, archive_write_new(), .zeros = calloc(1, ZEROS_SIZE),
                                .total = wanted_size(wanted)};
    if (!writer.archive || !writer.zeros) {
        writer.status = complain("%s", error_cause(-ENOMEM));
    } else if (put_tree(&writer)) {
        writer.has_failed = true;
        archive_write_close(writer.archive); /* frees its buffer */
        writer.status = EXIT_TROUBLE;
    }
    progress_clear();
    archive_write_free(writer.archive);
    trail_free(&writer.trail);
    free(writer.zeros);
    return writer.status;
}
