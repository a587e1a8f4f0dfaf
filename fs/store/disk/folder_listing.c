#include "fs/store/disk/folder_listing.h"

#include "fs/os/clock.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static int note_name(struct folder_listing *listing, const char *name)
{
    struct folder_entry entry;
    struct log_point end;
    struct store_id id;
    struct lease_holder holder;
    if (folder_parse_numbered(name, &entry)) {
        if (array_reserve(&listing->entries, &listing->capacity, listing->count + 1, sizeof entry))
            return -ENOMEM;
        listing->entries[listing->count++] = entry;
    } else if (folder_parse_identity(name, &id)) {
        listing->identities++;
        listing->id = id;
    } else if (folder_parse_backup_end(name, &end)) {
        /* Copying a backup over an older copy of it leaves two; the later one holds. */
        const struct log_point *other = &listing->backup_end;
        if (!listing->is_backup || end.number > other->number ||
            (end.number == other->number && end.length > other->length))
            listing->backup_end = end;
        listing->is_backup = true;
    } else if (folder_parse_lease(name, &holder)) {
        if (array_reserve(&listing->leases, &listing->lease_capacity, listing->lease_count + 1,
                          sizeof holder))
            return -ENOMEM;
        listing->leases[listing->lease_count++] = holder;
    } else if (strcmp(name, ".") != 0 && strcmp(name, "..") != 0 &&
               strcmp(name, "lost+found") != 0) {
        listing->strangers++;
    }
    return 0;
}

static int compare_numbers(const void *left, const void *right)
{
    const struct folder_entry *a = left, *b = right;
    return (a->number > b->number) - (a->number < b->number);
}

static int compare_entries(const void *left, const void *right)
{
    const struct folder_entry *a = left, *b = right;
    if (a->number != b->number)
        return compare_numbers(a, b);
    return a->kind != b->kind ? (int)a->kind - (int)b->kind : a->temporary - b->temporary;
}

static int read_names(DIR *directory, struct folder_listing *listing)
{
    for (int result = 0; !result;) {
        errno = 0;
        const struct dirent *entry = readdir(directory);
        if (!entry)
            return -errno;
        result = note_name(listing, entry->d_name);
    }
    return -ENOMEM;
}

int folder_list(const struct folder *folder, struct folder_listing *listing)
{
    folder_listing_free(listing);
    int dir = openat(folder->dir, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *directory = dir < 0 ? NULL : fdopendir(dir);
    int result = directory ? read_names(directory, listing) : -errno;
    if (directory)
        closedir(directory);
    else if (dir >= 0)
        close(dir);
    if (result)
        folder_listing_free(listing);
    else if (listing->count)
        qsort(listing->entries, listing->count, sizeof *listing->entries, compare_entries);
    return result;
}

bool folder_listing_has(const struct folder_listing *listing, enum file_kind kind, uint64_t number)
{
    struct folder_entry wanted = {kind, number, false};
    return listing->count &&
           bsearch(&wanted, listing->entries, listing->count, sizeof wanted, compare_entries);
}

bool folder_listing_has_number(const struct folder_listing *listing, uint64_t number)
{
    struct folder_entry wanted = {.number = number};
    return listing->count &&
           bsearch(&wanted, listing->entries, listing->count, sizeof wanted, compare_numbers);
}

uint64_t folder_listing_newest(const struct folder_listing *listing, enum file_kind kind)
{
    for (size_t i = listing->count; i--;)
        if (listing->entries[i].kind == kind && !listing->entries[i].temporary)
            return listing->entries[i].number;
    return 0;
}

void folder_listing_free(struct folder_listing *listing)
{
    free(listing->entries);
    free(listing->leases);
    memset(listing, 0, sizeof *listing);
}

bool folder_listing_is_empty(const struct folder_listing *listing)
{
    for (size_t i = 0; i < listing->count; i++)
        if (!listing->entries[i].temporary)
            return false;
    return !listing->identities && !listing->strangers;
}

bool folder_may_have_changed(const struct folder *folder, struct folder_stamp *stamp)
{
    enum {
        COARSEST_SECONDS = 2
    };
    struct stat status;
    if (folder->is_remote || fstat(folder->dir, &status) != 0)
        return true;
    struct timespec time = status.st_ctim;
    if (time.tv_sec == stamp->time.tv_sec && time.tv_nsec == stamp->time.tv_nsec && time.tv_sec)
        return false;
    /* A change in the same tick of the filesystem's clock would leave the time as it is. */
    bool is_past = wall_time().seconds - time.tv_sec > COARSEST_SECONDS;
    stamp->time = is_past ? time : (struct timespec){0};
    return true;
}
