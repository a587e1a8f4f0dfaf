#include "fs/store/disk/folder_identity.h"

#include <fcntl.h>
#include <unistd.h>

/* Without an identity file, the first intact header tells which store this is. */
static int identify_by_header(struct folder *folder, const struct folder_listing *listing)
{
    int result = -EDAMAGED;
    for (size_t i = 0; i < listing->count && result == -EDAMAGED; i++) {
        struct folder_entry entry = listing->entries[i];
        uint8_t bytes[HEADER_SIZE] = {0};
        int file = folder_open_file(folder, entry.kind, entry.number, O_RDONLY);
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

static int identify_without_identity(struct folder *folder, const struct folder_listing *listing,
                                     struct error *error)
{
    const char *path = folder->path;
    int result = identify_by_header(folder, listing);
    if (result == -EPROTONOSUPPORT)
        return error_set(error, result, "%s has a newer format than this scdcfs can read", path);
    if (faccessat(folder->dir, "unfinished-import", F_OK, 0) == 0)
        return error_set(error, -ENOTEMPTY,
                         "%s holds an unfinished import; remove it and import again", path);
    if (result && folder_listing_is_empty(listing))
        return error_set(error, -ENOTEMPTY, "%s is empty, not a store", path);
    if (result)
        return error_set(error, -ENOTEMPTY,
                         "%s is not a store and holds other files; `scdc import DIR STORE` builds "
                         "a store from a directory",
                         path);
    /* A crash during creation leaves the first checkpoint alone, and that is a whole store. */
    struct folder_entry last = listing->entries[listing->count - 1];
    if (last.number > 1 &&
        (last.number >= FOLDER_TAGS || last.kind != FILE_CHECKPOINT || !folder->is_remote))
        return error_set(error, -EDAMAGED,
                         "%s/%s is missing; it is an empty file, and can be made with touch", path,
                         folder_identity_name(&folder->id).text);
    return 0;
}

int folder_identify(struct folder *folder, const struct folder_listing *listing,
                    struct error *error)
{
    if (listing->identities > 1)
        return error_set(error, -EDAMAGED,
                         "%s holds foreign files: there are %zu scdcfs-* identity files in it",
                         folder->path, listing->identities);
    folder->id = listing->id;
    return listing->identities ? 0 : identify_without_identity(folder, listing, error);
}
