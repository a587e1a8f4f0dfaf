/* times SECONDS: passes a file's time through the parts that a 32-bit time_t could spoil, and
 * prints what stat shows, what the next checkpoint holds, and what a request to set it asks for.
 * It needs no library, so that it can be built for another architecture. */
#include "fs/fuse/request_times.h"
#include "fs/store/tree/change.h"
#include "fs/store/tree/image.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static void require(bool condition)
{
    if (!condition)
        exit(1);
}

/* Logs a change of the root's times, and replays it on a tree that has only a root. */
static void replay(int64_t seconds, struct tree *tree)
{
    struct inode *root = tree_add(tree, STORE_ROOT, S_IFDIR);
    require(root);
    root->links = 2;
    root->parent = STORE_ROOT;
    struct file_time time = {seconds, 5};
    struct change change = {CHANGE_STATUS,   STORE_ROOT,    time,
                            .mode = S_IFDIR, .atime = time, .mtime = time};
    struct buffer record = {0};
    change_put(&change, &record);
    struct cursor cursor = cursor_over(buffer_bytes(&record));
    require(change_parse(&cursor, &change) == 0);
    require(change_apply(tree, &change, (struct change_place){0}) == 0);
    buffer_free(&record);
}

static void checkpoint_and_restore(struct tree *tree)
{
    struct image image = {0};
    require(image_capture(tree, &image) == 0);
    tree_clear(tree);
    require(image_restore(&image, (struct segment_finder){0}, tree) == 0);
    image_free(&image);
}

static void print_request(uint64_t seconds)
{
    struct {
        struct fuse_in_header header;
        struct fuse_setattr_in wanted;
    } request = {{.opcode = FUSE_SETATTR}, {.atime = seconds, .mtime = seconds}};
    request_clamp_times(&request, sizeof request);
    require(request.wanted.atime == request.wanted.mtime);
    printf("set %jd\n", (intmax_t)(time_t)request.wanted.mtime);
}

int main(int argc, char **argv)
{
    require(argc == 2);
    int64_t seconds = strtoll(argv[1], NULL, 10);
    struct tree tree = {0};
    replay(seconds, &tree);
    checkpoint_and_restore(&tree);
    const struct inode *root = tree_find(&tree, STORE_ROOT);
    struct stat status;
    tree_status(root, &status);
    require(status.st_atime == status.st_mtime && status.st_ctime == status.st_mtime);
    printf("shown %jd, kept %" PRId64 ", ", (intmax_t)status.st_mtime, root->mtime.seconds);
    print_request((uint64_t)seconds);
    tree_clear(&tree);
    return 0;
}
