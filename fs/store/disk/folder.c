#include "fs/store/disk/folder.h"

#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *const suffixes[] = {
    [FILE_SEGMENT] = "seg",
    [FILE_CHECKPOINT] = "ckpt",
    [FILE_VOCABULARY] = "vocab",
    [FILE_INDEX] = "index",
};
static const char identity_prefix[] = "scdcfs-";

static struct file_name name_with(enum file_kind kind, uint64_t number, const char *ending)
{
    struct file_name name;
    snprintf(name.text, sizeof name.text, "%08" PRIu64 ".%s%s", number, suffixes[kind], ending);
    return name;
}

struct file_name folder_name(enum file_kind kind, uint64_t number)
{
    return name_with(kind, number, "");
}

static struct file_name identity_name(const struct store_id *id)
{
    struct file_name name;
    char *end = stpcpy(name.text, identity_prefix);
    for (size_t i = 0; i < sizeof id->bytes; i++)
        end += snprintf(end, 3, "%02x", id->bytes[i]);
    return name;
}

static struct file_name backup_end_name(const struct log_point *end)
{
    struct file_name name;
    snprintf(name.text, sizeof name.text, "%08" PRIu64 "-%" PRIu64 ".upto", end->number,
             end->length);
    return name;
}

struct header folder_header(const struct folder *folder, enum file_kind kind, uint64_t number)
{
    return (struct header){kind, folder->id, number};
}

static int make_directory(const char *path)
{
    if (mkdir(path, 0700) != 0)
        return errno == EEXIST ? 0 : -errno;
    /* The store is only as durable as its name in the directory above. */
    int dir = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int parent = dir < 0 ? -1 : openat(dir, "..", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int result = parent < 0 ? 0 : io_system.sync_dir(NULL, parent);
    if (parent >= 0)
        close(parent);
    if (dir >= 0)
        close(dir);
    return result;
}

int folder_open(const char *path, bool create, const struct io_methods *io, struct folder *folder,
                struct error *error)
{
    *folder = (struct folder){.dir = -1, .lock = -1, .io = io ? io : &io_system};
    int result = create ? make_directory(path) : 0;
    if (result)
        return error_set(error, result, "cannot create %s: %s", path, error_cause(result));
    folder->dir = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder->dir >= 0)
        folder->path = strdup(path);
    if (folder->path)
        return 0;
    result = errno ? -errno : -EIO;
    folder_close(folder);
    return error_set(error, result, "cannot open the store %s: %s", path, error_cause(result));
}

void folder_close(struct folder *folder)
{
    if (folder->dir >= 0)
        close(folder->dir);
    if (folder->lock >= 0)
        close(folder->lock);
    free(folder->path);
    *folder = (struct folder){.dir = -1, .lock = -1};
}

/* Each parser formats what it read and compares, so only exact spellings count. */
static bool parse_identity(const char *name, struct store_id *id)
{
    if (strlen(name) != strlen(identity_prefix) + 2 * sizeof id->bytes)
        return false;
    const char *digits = name + strlen(identity_prefix);
    for (size_t i = 0; i < sizeof id->bytes; i++) {
        char pair[] = {digits[2 * i], digits[2 * i + 1], 0};
        id->bytes[i] = (uint8_t)strtoul(pair, NULL, 16);
    }
    return strcmp(name, identity_name(id).text) == 0;
}

static bool parse_backup_end(const char *name, struct log_point *end)
{
    char *rest;
    end->number = strtoull(name, &rest, 10);
    end->length = *rest ? strtoull(rest + 1, NULL, 10) : 0;
    return strcmp(name, backup_end_name(end).text) == 0;
}

static bool parse_numbered(const char *name, struct folder_entry *entry)
{
    entry->number = strtoull(name, NULL, 10);
    for (entry->kind = FILE_SEGMENT; entry->kind <= FILE_INDEX; entry->kind++) {
        entry->temporary = strcmp(name, name_with(entry->kind, entry->number, ".tmp").text) == 0;
        if (entry->temporary || strcmp(name, folder_name(entry->kind, entry->number).text) == 0)
            return entry->number > 0 && entry->number < INT64_MAX;
    }
    return false;
}

static int note_name(struct folder_listing *listing, const char *name)
{
    struct folder_entry entry;
    struct log_point end;
    struct store_id id;
    if (parse_numbered(name, &entry)) {
        if (array_reserve(&listing->entries, &listing->capacity, listing->count + 1, sizeof entry))
            return -ENOMEM;
        listing->entries[listing->count++] = entry;
    } else if (parse_identity(name, &id)) {
        listing->identities++;
        listing->id = id;
    } else if (parse_backup_end(name, &end)) {
        /* Copying a backup over an older copy of it leaves two; the later one holds. */
        const struct log_point *other = &listing->backup_end;
        if (!listing->is_backup || end.number > other->number ||
            (end.number == other->number && end.length > other->length))
            listing->backup_end = end;
        listing->is_backup = true;
    } else if (strcmp(name, ".") != 0 && strcmp(name, "..") != 0 &&
               strcmp(name, "lost+found") != 0) {
        listing->strangers++;
    }
    return 0;
}

static int compare_entries(const void *left, const void *right)
{
    const struct folder_entry *a = left, *b = right;
    if (a->number != b->number)
        return a->number < b->number ? -1 : 1;
    return (int)a->kind - (int)b->kind;
}

int folder_list(const struct folder *folder, struct folder_listing *listing)
{
    *listing = (struct folder_listing){0};
    struct dirent **names;
    int count = scandirat(folder->dir, ".", &names, NULL, NULL);
    if (count < 0)
        return errno ? -errno : -EIO;
    int result = 0;
    for (int i = 0; i < count; i++) {
        if (!result)
            result = note_name(listing, names[i]->d_name);
        free(names[i]);
    }
    free(names);
    if (result)
        folder_listing_free(listing);
    else if (listing->count)
        qsort(listing->entries, listing->count, sizeof *listing->entries, compare_entries);
    return result;
}

void folder_listing_free(struct folder_listing *listing)
{
    free(listing->entries);
    *listing = (struct folder_listing){0};
}

bool folder_listing_is_empty(const struct folder_listing *listing)
{
    for (size_t i = 0; i < listing->count; i++)
        if (!listing->entries[i].temporary)
            return false;
    return !listing->identities && !listing->strangers;
}

/* Without an identity file, the first intact header tells which store this is. */
static int identify_by_header(struct folder *folder, const struct folder_listing *listing)
{
    int result = -EDAMAGED;
    for (size_t i = 0; i < listing->count && result == -EDAMAGED; i++) {
        struct folder_entry entry = listing->entries[i];
        uint8_t bytes[HEADER_SIZE] = {0};
        int file =
            openat(folder->dir, folder_name(entry.kind, entry.number).text, O_RDONLY | O_CLOEXEC);
        if (file < 0)
            continue;
        struct header header;
        if (read(file, bytes, sizeof bytes) == sizeof bytes)
            result = header_parse((struct bytes){bytes, sizeof bytes}, &header);
        if (!result)
            folder->id = header.store;
        close(file);
    }
    return result;
}

int folder_identify(struct folder *folder, const struct folder_listing *listing,
                    struct error *error)
{
    if (listing->identities > 1)
        return error_set(error, -EDAMAGED,
                         "%s holds foreign files: there are %zu scdcfs-* identity files in it",
                         folder->path, listing->identities);
    folder->id = listing->id;
    int result = listing->identities ? 0 : identify_by_header(folder, listing);
    if (result == -EPROTONOSUPPORT)
        return error_set(error, result, "%s has a newer format than this scdcfs can read",
                         folder->path);
    if (!listing->identities && faccessat(folder->dir, "unfinished-import", F_OK, 0) == 0)
        return error_set(error, -ENOTEMPTY,
                         "%s holds an unfinished import; remove it and import again", folder->path);
    /* A crash during creation leaves the first checkpoint alone, and that is a whole store. */
    if (!result && !listing->identities && listing->entries[listing->count - 1].number > 1)
        return error_set(error, -EDAMAGED,
                         "%s/%s is missing; it is an empty file, and can be made with touch",
                         folder->path, identity_name(&folder->id).text);
    if (result && folder_listing_is_empty(listing))
        return error_set(error, -ENOTEMPTY, "%s is empty, not a store", folder->path);
    if (result)
        return error_set(error, -ENOTEMPTY,
                         "%s is not a store and holds other files; `scdc import DIR STORE` builds "
                         "a store from a directory",
                         folder->path);
    return 0;
}

static int create_empty(const struct folder *folder, const char *name)
{
    int file;
    int result = folder->io->create(folder->io->context, folder->dir, name, &file);
    if (result)
        return result;
    close(file);
    return folder_sync(folder);
}

static int wait_for_lock(int file, unsigned wait_ms)
{
    enum {
        STEP_MS = 5
    };
    for (unsigned waited = 0; flock(file, LOCK_EX | LOCK_NB) != 0; waited += STEP_MS) {
        if (errno != EWOULDBLOCK)
            return -errno;
        if (waited >= wait_ms)
            return -EBUSY;
        usleep(STEP_MS * 1000);
    }
    return 0;
}

int folder_lock(struct folder *folder, unsigned wait_ms, struct error *error)
{
    struct file_name name = identity_name(&folder->id);
    int result = faccessat(folder->dir, name.text, F_OK, 0) ? create_empty(folder, name.text) : 0;
    if (!result || result == -EEXIST) {
        folder->lock = openat(folder->dir, name.text, O_RDWR | O_CLOEXEC);
        result = folder->lock < 0 ? -errno : wait_for_lock(folder->lock, wait_ms);
    }
    if (result == -EBUSY)
        return error_set(error, result, "%s is busy: another process has it open for writing",
                         folder->path);
    if (result)
        return error_set(error, result, "cannot open %s for writing: %s", folder->path,
                         error_cause(result));
    return 0;
}

bool folder_has_writer(const struct folder *folder)
{
    int file = openat(folder->dir, identity_name(&folder->id).text, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    bool has_writer = flock(file, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    close(file);
    return has_writer;
}

int folder_sync(const struct folder *folder)
{
    return folder->io->sync_dir(folder->io->context, folder->dir);
}

int folder_write(const struct folder *folder, enum file_kind kind, uint64_t number,
                 struct bytes contents)
{
    const struct io_methods *io = folder->io;
    struct file_name temporary = name_with(kind, number, ".tmp");
    int file;
    int result = io->create(io->context, folder->dir, temporary.text, &file);
    if (result == -EEXIST && io->remove(io->context, folder->dir, temporary.text) == 0)
        result = io->create(io->context, folder->dir, temporary.text, &file);
    if (result)
        return result;
    result = io->append(io->context, file, 0, contents);
    if (!result)
        result = io->sync(io->context, file);
    close(file);
    if (!result)
        result =
            io->rename(io->context, folder->dir, temporary.text, folder_name(kind, number).text);
    if (!result)
        return folder_sync(folder);
    io->remove(io->context, folder->dir, temporary.text);
    return result;
}

int folder_extend(const struct folder *folder, enum file_kind kind, uint64_t number, uint64_t size,
                  struct bytes more)
{
    const struct io_methods *io = folder->io;
    int file = openat(folder->dir, folder_name(kind, number).text, O_WRONLY | O_CLOEXEC);
    if (file < 0)
        return -errno;
    /* A file that is also part of another copy, as after cp -l, must not change under it. */
    struct stat status;
    int result = fstat(file, &status) ? -errno : status.st_nlink > 1 ? -EMLINK : 0;
    if (!result)
        result = io->append(io->context, file, size, more);
    if (!result)
        result = io->sync(io->context, file);
    close(file);
    return result;
}

int folder_remove(const struct folder *folder, struct folder_entry entry)
{
    struct file_name name = name_with(entry.kind, entry.number, entry.temporary ? ".tmp" : "");
    int result = folder->io->remove(folder->io->context, folder->dir, name.text);
    return result == -ENOENT ? 0 : result;
}

int folder_set_aside(const struct folder *folder, enum file_kind kind, uint64_t number)
{
    int result =
        folder->io->rename(folder->io->context, folder->dir, folder_name(kind, number).text,
                           name_with(kind, number, ".aside").text);
    return result == -ENOENT ? 0 : result;
}

int folder_move_backup_end(const struct folder *folder, const struct log_point *from,
                           const struct log_point *to)
{
    const struct io_methods *io = folder->io;
    if (!from)
        return create_empty(folder, backup_end_name(to).text);
    struct file_name name = backup_end_name(from);
    int result = to ? io->rename(io->context, folder->dir, name.text, backup_end_name(to).text)
                    : io->remove(io->context, folder->dir, name.text);
    return result ? result : folder_sync(folder);
}

int folder_map(const struct folder *folder, enum file_kind kind, uint64_t number,
               struct bytes *mapping)
{
    *mapping = (struct bytes){0};
    int file =
        openat(folder->dir, folder_name(kind, number).text, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (file < 0)
        return -errno;
    struct stat status;
    int result = fstat(file, &status) ? -errno : 0;
    if (!result && status.st_size > 0) {
        void *data = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, file, 0);
        if (data == MAP_FAILED)
            result = -errno;
        else
            *mapping = (struct bytes){data, (size_t)status.st_size};
    }
    close(file);
    return result;
}

void folder_unmap(struct bytes *mapping)
{
    if (mapping->data)
        munmap((void *)mapping->data, mapping->size);
    *mapping = (struct bytes){0};
}

int folder_sync_file(const struct folder *folder, enum file_kind kind, uint64_t number)
{
    int file = openat(folder->dir, folder_name(kind, number).text, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return -errno;
    int result = folder->io->sync(folder->io->context, file);
    close(file);
    return result ? result : folder_sync(folder);
}

void folder_evict(const struct folder *folder, enum file_kind kind, uint64_t number, uint64_t from)
{
    int file = openat(folder->dir, folder_name(kind, number).text, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return;
    posix_fadvise(file, (off_t)from, 0, POSIX_FADV_DONTNEED);
    close(file);
}
