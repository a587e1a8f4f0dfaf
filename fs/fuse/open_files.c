#include "fs/fuse/open_files.h"

#include <stdlib.h>

#define HASH_NONFATAL_OOM 1
#include <uthash.h>

struct mappable_file {
    uint64_t ino;
    size_t handles;
    struct byte_range read;
    UT_hash_handle hh;
};

struct followed_file {
    uint64_t handle;
    struct read_pass *pass;
    UT_hash_handle hh;
};

void open_files_clear(struct open_files *files)
{
    struct mappable_file *mappable = files->mappable;
    struct followed_file *followed = files->followed;
    HASH_CLEAR(hh, files->mappable);
    HASH_CLEAR(hh, files->followed);
    for (struct mappable_file *next; mappable; mappable = next) {
        next = mappable->hh.next;
        free(mappable);
    }
    for (struct followed_file *next; followed; followed = next) {
        next = followed->hh.next;
        read_pass_end(followed->pass);
        free(followed);
    }
}

/* Takes the lock. */
static struct mappable_file *lock_and_find(struct open_files *files, uint64_t ino)
{
    struct mappable_file *file;
    pthread_mutex_lock(&files->lock);
    HASH_FIND(hh, files->mappable, &ino, sizeof ino, file);
    return file;
}

static struct mappable_file *add_mappable(struct open_files *files, uint64_t ino)
{
    struct mappable_file *file = calloc(1, sizeof *file);
    if (!file)
        return NULL;
    file->ino = ino;
    HASH_ADD(hh, files->mappable, ino, sizeof ino, file);
    if (file->hh.tbl) {
        files->mappable_count++;
        return file;
    }
    free(file);
    return NULL;
}

int open_files_add_mappable(struct open_files *files, uint64_t ino)
{
    struct mappable_file *file = lock_and_find(files, ino);
    if (!file)
        file = add_mappable(files, ino);
    if (file)
        file->handles++;
    pthread_mutex_unlock(&files->lock);
    return file ? 0 : -ENOMEM;
}

bool open_files_remove_mappable(struct open_files *files, uint64_t ino)
{
    struct mappable_file *file = lock_and_find(files, ino);
    bool has_changed = false;
    if (file && --file->handles == 0) {
        has_changed = file->read.to;
        HASH_DEL(files->mappable, file);
        files->mappable_count--;
        free(file);
    }
    pthread_mutex_unlock(&files->lock);
    return has_changed;
}

bool open_files_note_read(struct open_files *files, uint64_t ino, struct byte_range hole)
{
    struct mappable_file *file = lock_and_find(files, ino);
    bool grows = file && (!file->read.to || hole.from < file->read.from || hole.to > file->read.to);
    if (grows && (!file->read.to || hole.from < file->read.from))
        file->read.from = hole.from;
    if (grows && hole.to > file->read.to)
        file->read.to = hole.to;
    pthread_mutex_unlock(&files->lock);
    return grows;
}

bool open_files_find_mappable(struct open_files *files, uint64_t ino, struct byte_range *read)
{
    if (!files->mappable_count)
        return false;
    const struct mappable_file *file = lock_and_find(files, ino);
    if (file)
        *read = file->read;
    pthread_mutex_unlock(&files->lock);
    return file;
}

void open_files_add_blocks(struct open_files *files, struct stat *status)
{
    enum {
        SECTOR = 512
    };
    struct byte_range read;
    if (open_files_find_mappable(files, status->st_ino, &read) &&
        read.from < (uint64_t)status->st_size)
        status->st_blocks += (blkcnt_t)((read.to - read.from + SECTOR - 1) / SECTOR);
}

struct read_pass *open_files_take_pass(struct open_files *files, uint64_t handle)
{
    struct followed_file *file;
    pthread_mutex_lock(&files->lock);
    HASH_FIND(hh, files->followed, &handle, sizeof handle, file);
    if (file)
        HASH_DEL(files->followed, file);
    pthread_mutex_unlock(&files->lock);
    struct read_pass *pass = file ? file->pass : NULL;
    free(file);
    return pass;
}

/* Of two reads that ran at once on one handle, the one that ends first keeps its pass. */
void open_files_put_pass(struct open_files *files, uint64_t handle, struct read_pass *pass)
{
    struct followed_file *file = pass ? malloc(sizeof *file) : NULL, *other = NULL;
    if (file) {
        *file = (struct followed_file){.handle = handle, .pass = pass};
        pthread_mutex_lock(&files->lock);
        HASH_FIND(hh, files->followed, &handle, sizeof handle, other);
        if (!other)
            HASH_ADD(hh, files->followed, handle, sizeof handle, file);
        bool is_kept = file->hh.tbl;
        pthread_mutex_unlock(&files->lock);
        if (is_kept)
            return;
    }
    free(file);
    read_pass_end(pass);
}
