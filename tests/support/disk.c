#include "tests/support/disk.h"

#include "tests/support/scratch.h"
#include "tests/support/testing.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

enum {
    SECTOR_SIZE = 512,
    NAME_SIZE = 64,
    FILES_MAX = 1024
};

enum call_kind {
    CALL_CREATE,
    CALL_APPEND,
    CALL_SYNC,
    CALL_RENAME,
    CALL_REMOVE,
    CALL_SYNC_DIR,
};

struct call {
    enum call_kind kind;
    int code;
    size_t file;
    size_t end; /* the file's size afterwards */
    char name[NAME_SIZE], new_name[NAME_SIZE];
};

struct file {
    ino_t ino;
    struct buffer contents;
};

struct disk {
    struct io_methods methods;
    pthread_mutex_t lock; /* guards the rest */
    struct call *calls;
    size_t call_count, call_capacity;
    struct file files[FILES_MAX];
    size_t file_count;
    uint64_t bytes_written;
    size_t fail_first, fail_count, failures;
    size_t saved_before; /* earlier syncs that failed have lost nothing */
    int fail_code;
};

/* The store has broken the contract of io.h, possibly on a thread of its own. */
static void require(bool condition, const char *otherwise)
{
    if (!condition) {
        fprintf(stderr, "disk: %s\n", otherwise);
        abort();
    }
}

/* Takes the lock. The call's code says whether it is to fail. */
static struct call *begin_call(struct disk *disk, enum call_kind kind, const char *name)
{
    pthread_mutex_lock(&disk->lock);
    require(array_reserve(&disk->calls, &disk->call_capacity, disk->call_count + 1,
                          sizeof *disk->calls) == 0,
            "out of memory");
    size_t number = disk->call_count++;
    struct call *call = &disk->calls[number];
    *call = (struct call){.kind = kind};
    snprintf(call->name, sizeof call->name, "%s", name);
    if (number >= disk->fail_first && number - disk->fail_first < disk->fail_count &&
        !(kind == CALL_REMOVE && disk->fail_code == -ENOSPC)) {
        call->code = disk->fail_code;
        disk->failures++;
    }
    return call;
}

static int end_call(struct disk *disk, const struct call *call)
{
    int code = call->code;
    pthread_mutex_unlock(&disk->lock);
    return code;
}

/* The newest file with this inode number, since the system reuses numbers. */
static size_t find_file(const struct disk *disk, int dir, const char *name)
{
    struct stat status;
    require(fstatat(dir, name, &status, AT_EMPTY_PATH) == 0, "a file cannot be examined");
    size_t end = disk->file_count;
    while (end > 0 && disk->files[end - 1].ino != status.st_ino)
        end--;
    require(end > 0, "a file was not created through the seam");
    return end - 1;
}

static int on_create(void *context, int dir, const char *name, int *file)
{
    struct disk *disk = context;
    struct call *call = begin_call(disk, CALL_CREATE, name);
    if (!call->code)
        call->code = io_system.create(NULL, dir, name, file);
    if (!call->code) {
        struct stat status;
        require(disk->file_count < FILES_MAX && fstat(*file, &status) == 0, "too many files");
        call->file = disk->file_count++;
        disk->files[call->file].ino = status.st_ino;
    }
    return end_call(disk, call);
}

static int on_append(void *context, int file, uint64_t offset, struct bytes data)
{
    struct disk *disk = context;
    struct call *call = begin_call(disk, CALL_APPEND, "");
    call->file = find_file(disk, file, "");
    struct buffer *contents = &disk->files[call->file].contents;
    require(offset == contents->size, "a write is not at the end of its file");
    if (call->code)
        data.size = data.size * (disk->call_count % 3) / 2; /* none, half or all */
    require(!data.size || io_system.append(NULL, file, offset, data) == 0, "a real write failed");
    buffer_put(contents, data.data, data.size);
    disk->bytes_written += data.size;
    call->end = contents->size;
    return end_call(disk, call);
}

static int on_sync(void *context, int file)
{
    struct disk *disk = context;
    struct call *call = begin_call(disk, CALL_SYNC, "");
    call->file = find_file(disk, file, "");
    call->end = disk->files[call->file].contents.size;
    return end_call(disk, call);
}

static int on_rename(void *context, int dir, const char *name, const char *new_name)
{
    struct call *call = begin_call(context, CALL_RENAME, name);
    snprintf(call->new_name, sizeof call->new_name, "%s", new_name);
    if (!call->code)
        call->code = io_system.rename(NULL, dir, name, new_name);
    if (!call->code)
        call->file = find_file(context, dir, new_name);
    return end_call(context, call);
}

static int on_remove(void *context, int dir, const char *name)
{
    struct call *call = begin_call(context, CALL_REMOVE, name);
    if (!call->code)
        call->code = io_system.remove(NULL, dir, name);
    return end_call(context, call);
}

static int on_sync_dir(void *context, int dir)
{
    (void)dir;
    return end_call(context, begin_call(context, CALL_SYNC_DIR, ""));
}

struct disk *disk_create(void)
{
    struct disk *disk = calloc(1, sizeof *disk);
    if (!disk)
        fail_now("out of memory");
    disk->methods = (struct io_methods){.create = on_create,
                                        .append = on_append,
                                        .sync = on_sync,
                                        .rename = on_rename,
                                        .remove = on_remove,
                                        .sync_dir = on_sync_dir,
                                        .context = disk};
    pthread_mutex_init(&disk->lock, NULL);
    return disk;
}

void disk_destroy(struct disk *disk)
{
    for (size_t i = 0; i < disk->file_count; i++)
        buffer_free(&disk->files[i].contents);
    pthread_mutex_destroy(&disk->lock);
    free(disk->calls);
    free(disk);
}

const struct io_methods *disk_methods(struct disk *disk)
{
    return &disk->methods;
}

size_t disk_calls(struct disk *disk)
{
    pthread_mutex_lock(&disk->lock);
    size_t count = disk->call_count;
    pthread_mutex_unlock(&disk->lock);
    return count;
}

uint64_t disk_bytes_written(struct disk *disk)
{
    pthread_mutex_lock(&disk->lock);
    uint64_t count = disk->bytes_written;
    pthread_mutex_unlock(&disk->lock);
    return count;
}

void disk_fail(struct disk *disk, size_t first, size_t count, int code)
{
    pthread_mutex_lock(&disk->lock);
    disk->fail_first = first;
    disk->fail_count = count;
    disk->fail_code = code;
    pthread_mutex_unlock(&disk->lock);
}

size_t disk_failures(struct disk *disk)
{
    pthread_mutex_lock(&disk->lock);
    size_t count = disk->failures;
    pthread_mutex_unlock(&disk->lock);
    return count;
}

void disk_save_failed_syncs(struct disk *disk)
{
    pthread_mutex_lock(&disk->lock);
    disk->saved_before = disk->call_count;
    pthread_mutex_unlock(&disk->lock);
}

/* One cut: the calls before it, and the name that each file is left with. */
struct image {
    const struct disk *disk;
    size_t calls;
    enum disk_cut cut;
    struct random *random;
    const char *names[FILES_MAX];
};

static bool name_change_survives(const struct image *image, const struct call *call)
{
    switch (image->cut) {
    case CUT_EVERYTHING:
        return false;
    case CUT_NEW_NAMES:
        return call->kind == CALL_REMOVE;
    case CUT_AT_RANDOM:
        return random_below(image->random, 2);
    default:
        return true;
    }
}

static void settle_names(struct image *image)
{
    const struct call *calls = image->disk->calls;
    size_t safe = image->calls;
    while (safe > 0 && (calls[safe - 1].kind != CALL_SYNC_DIR || calls[safe - 1].code))
        safe--;
    for (size_t i = 0; i < image->calls; i++) {
        const struct call *call = &calls[i];
        if (call->code || !call->name[0] || (i >= safe && !name_change_survives(image, call)))
            continue;
        const char *name = call->kind == CALL_RENAME ? call->new_name : call->name;
        for (size_t file = 0; file < image->disk->file_count; file++) {
            if (image->names[file] && strcmp(image->names[file], name) == 0)
                image->names[file] = NULL;
        }
        if (call->kind != CALL_REMOVE)
            image->names[call->file] = name;
    }
}

static void lose_sectors(struct image *image, struct buffer *contents, size_t safe)
{
    size_t one_in = 1 + random_below(image->random, 8);
    for (size_t at = safe, end; at < contents->size; at = end) {
        end = (at / SECTOR_SIZE + 1) * SECTOR_SIZE;
        if (random_below(image->random, one_in) == 0)
            memset(contents->data + at, 0, (end < contents->size ? end : contents->size) - at);
    }
}

static void settle_contents(struct image *image, size_t file, struct buffer *contents)
{
    const struct disk *disk = image->disk;
    buffer_clear(contents);
    buffer_put(contents, disk->files[file].contents.data, disk->files[file].contents.size);
    size_t size = 0, safe = 0, tried = 0;
    for (const struct call *call = disk->calls; call < disk->calls + image->calls; call++) {
        if (call->file == file && call->kind == CALL_APPEND)
            size = call->end;
        if (call->file != file || call->kind != CALL_SYNC ||
            (call->code && call < disk->calls + disk->saved_before))
            continue;
        if (call->code && image->cut != CUT_PROCESS && size > tried)
            memset(contents->data + tried, 0, size - tried);
        tried = size;
        safe = call->code ? safe : size;
    }
    const struct call *next = image->calls < disk->call_count ? &disk->calls[image->calls] : NULL;
    if (image->cut == CUT_PROCESS && next && next->kind == CALL_APPEND && next->file == file)
        size += random_below(image->random, next->end - size);
    if (image->cut == CUT_EVERYTHING || image->cut == CUT_CONTENTS)
        size = safe;
    if (image->cut == CUT_AT_RANDOM && random_below(image->random, 2))
        size = safe + random_below(image->random, size - safe + 1);
    contents->size = size;
    if (image->cut == CUT_AT_RANDOM)
        lose_sectors(image, contents, safe);
}

uint64_t disk_image(struct disk *disk, size_t calls, enum disk_cut cut, struct random *random,
                    const char *path)
{
    struct image image = {.disk = disk, .calls = calls, .cut = cut, .random = random};
    scratch_remove(path);
    assert_ok(mkdir(path, 0700));
    settle_names(&image);
    struct buffer contents = {0};
    uint64_t hash = 0;
    for (size_t file = 0; file < disk->file_count; file++) {
        if (image.names[file]) {
            settle_contents(&image, file, &contents);
            file_write(path_join(path, image.names[file]).text, buffer_bytes(&contents));
            hash = XXH3_64bits_withSeed(image.names[file], strlen(image.names[file]), hash);
            hash = XXH3_64bits_withSeed(contents.data, contents.size, hash);
        }
    }
    buffer_free(&contents);
    return hash;
}

void disk_print_calls(struct disk *disk, size_t calls)
{
    static const char *const kinds[] = {"create", "append", "sync", "rename", "remove", "sync_dir"};
    for (size_t i = calls > 16 ? calls - 16 : 0; i < calls; i++) {
        const struct call *call = &disk->calls[i];
        print_error("%5zu %-8s file %zu, size %zu %s %s %s\n", i, kinds[call->kind], call->file,
                    call->end, call->name, call->new_name, call->code ? strerror(-call->code) : "");
    }
}
