#include "tools/transfer/recover.h"

#include "fs/store/contents.h"
#include "fs/store/tree_view.h"
#include "tools/common/command.h"

#include <stdlib.h>

int recover_open(const char *path, struct store **store)
{
    struct store_options options = {.access = STORE_READ};
    int code = command_open_store(path, options, store);
    if (code == -EDAMAGED) {
        complain("%s: reading as much as is left; files may be missing or out of date", path);
        options.salvage = true;
        if (command_open_store(path, options, store) == 0)
            return EXIT_DAMAGE;
    }
    if (code)
        *store = NULL;
    return exit_status_of(code);
}

/* Reads piece by piece, since a piece is either whole or lost. */
static int recover_pieces(struct store *store, uint64_t ino, const struct text_file *file,
                          uint8_t *plain, const struct recover_sink *sink)
{
    uint64_t lost_start = 0, lost_end = 0;
    int code = 0;
    for (size_t i = 0; !code && i < file->piece_count; i++) {
        const struct text_piece *piece = &file->pieces[i];
        size_t got;
        int result = store_read(store, ino, piece->plain_offset, piece->size, plain, &got);
        bool lost = result == -EDAMAGED || result == -EIO;
        if (lost_start < lost_end && !(lost && piece->plain_offset == lost_end)) {
            code = sink->damage(sink->context, lost_start, lost_end);
            lost_start = lost_end;
        }
        if (lost) {
            lost_start = lost_start < lost_end ? lost_start : piece->plain_offset;
            lost_end = piece->plain_offset + piece->size;
        } else if (!code) {
            code = result
                       ? result
                       : sink->data(sink->context, piece->plain_offset, (struct bytes){plain, got});
        }
    }
    return !code && lost_start < lost_end ? sink->damage(sink->context, lost_start, lost_end)
                                          : code;
}

int recover_file(struct store *store, uint64_t ino, const struct recover_sink *sink)
{
    struct tree_view *view;
    int code = tree_view_take(store, ino, &view);
    if (code)
        return code;
    uint8_t *plain = malloc(BLOCK_PLAIN_MAX);
    code = plain ? recover_pieces(store, ino, &view->nodes[0].text, plain, sink) : -ENOMEM;
    free(plain);
    tree_view_release(view);
    return code;
}
