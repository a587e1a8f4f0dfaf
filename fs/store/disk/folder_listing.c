#include "fs/store/disk/folder_listing.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>

static int note_name(struct folder_listing *listing, const char *name)
{
    struct folder_entry entry;
    struct log_point end;
    struct store_id id;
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
