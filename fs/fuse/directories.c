/* Handlers that read directories.
 *
 * A handle reads from a listing that is taken when it starts or is rewound, so names that come and
 * go meanwhile make it skip or repeat no other. The kernel serialises the reads of one handle.
 */
#include "fs/fuse/daemon.h"
#include "fs/store/names.h"

#include <stdlib.h>
#include <utlist.h>

enum {
    DOT_ENTRIES = 2
};

struct open_directory {
    _Atomic(struct listing *) listing;
    struct open_directory *prev, *next;
};

static struct open_directory *directory_of(const struct fuse_file_info *info)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): FUSE keeps handles as numbers */
    return (struct open_directory *)(uintptr_t)info->fh;
}

static void close_directory(struct daemon *daemon, struct open_directory *directory)
{
    pthread_mutex_lock(&daemon->directories_lock);
    DL_DELETE(daemon->directories, directory);
    pthread_mutex_unlock(&daemon->directories_lock);
    free(directory->listing);
    free(directory);
}

void directories_close_all(struct daemon *daemon)
{
    for (struct open_directory *directory = daemon->directories, *next; directory;
         directory = next) {
        next = directory->next;
        free(directory->listing);
        free(directory);
    }
    daemon->directories = NULL;
}

static void on_opendir(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *info)
{
    (void)ino;
    struct open_directory *directory = malloc(sizeof *directory);
    if (!directory) {
        reply_result(request, -ENOMEM);
        return;
    }
    directory->listing = NULL;
    struct daemon *daemon = daemon_of(request);
    pthread_mutex_lock(&daemon->directories_lock);
    DL_PREPEND(daemon->directories, directory);
    pthread_mutex_unlock(&daemon->directories_lock);
    info->fh = (uintptr_t)directory;
    if (fuse_reply_open(request, info) != 0)
        close_directory(daemon, directory);
}

static void on_releasedir(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *info)
{
    (void)ino;
    release_handle(daemon_of(request), info->fh);
    close_directory(daemon_of(request), directory_of(info));
    reply_result(request, 0);
}

struct page {
    fuse_req_t request;
    fuse_ino_t ino;
    bool with_status;
    char *bytes;
    size_t size, used;
};

/* False if the entry does not fit. */
static bool add_entry(struct page *page, struct listing_entry item, size_t index)
{
    struct fuse_entry_param entry = {.attr = {.st_ino = item.ino, .st_mode = item.type}};
    char *at = page->bytes + page->used;
    size_t room = page->size - page->used;
    off_t next = (off_t)index + 1;
    size_t size = page->with_status
                      ? fuse_add_direntry_plus(page->request, NULL, 0, item.name, &entry, next)
                      : fuse_add_direntry(page->request, at, room, item.name, &entry.attr, next);
    if (size > room)
        return false;
    page->used += size;
    if (!page->with_status)
        return true;
    /* A name that has gone is still listed, without a status. */
    struct stat status;
    if (index >= DOT_ENTRIES &&
        store_lookup(store_of(page->request), page->ino, item.name, &status) == 0)
        entry = entry_of(page->request, &status);
    entry.entry_timeout = name_seconds(page->request, page->ino, item.name);
    fuse_add_direntry_plus(page->request, at, room, item.name, &entry, next);
    return true;
}

static void fill_page(struct page *page, const struct listing *listing, size_t index)
{
    const struct listing_entry dots[DOT_ENTRIES] = {{".", page->ino, S_IFDIR},
                                                    {"..", listing->parent, S_IFDIR}};
    while (index < DOT_ENTRIES + listing->count &&
           add_entry(page,
                     index < DOT_ENTRIES ? dots[index] : listing->entries[index - DOT_ENTRIES],
                     index))
        index++;
}

static void read_directory(struct page page, off_t offset, struct open_directory *directory)
{
    struct listing *listing = directory->listing;
    int result = 0;
    if (offset == 0 || !listing) {
        free(listing);
        listing = NULL;
        result = store_list(store_of(page.request), page.ino, &listing);
        directory->listing = listing;
    }
    page.bytes = result ? NULL : malloc(page.size);
    if (!page.bytes) {
        reply_result(page.request, result ? result : -ENOMEM);
        return;
    }
    fill_page(&page, listing, (size_t)offset);
    directory->listing = listing; /* orders this read before the next, for race detectors */
    fuse_reply_buf(page.request, page.bytes, page.used);
    free(page.bytes);
}

static void on_readdir(fuse_req_t request, fuse_ino_t ino, size_t size, off_t offset,
                       struct fuse_file_info *info)
{
    read_directory((struct page){request, ino, false, .size = size}, offset, directory_of(info));
}

static void on_readdirplus(fuse_req_t request, fuse_ino_t ino, size_t size, off_t offset,
                           struct fuse_file_info *info)
{
    read_directory((struct page){request, ino, true, .size = size}, offset, directory_of(info));
}

void directories_add_handlers(struct fuse_lowlevel_ops *operations)
{
    operations->opendir = on_opendir;
    operations->releasedir = on_releasedir;
    operations->readdir = on_readdir;
    operations->readdirplus = on_readdirplus;
}
