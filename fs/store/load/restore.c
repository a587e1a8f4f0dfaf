/* Loads the newest checkpoint that can be read. */
#include "fs/store/load/loader.h"

#include "fs/os/cores.h"
#include "fs/store/disk/guarded.h"
#include "fs/store/tree/image.h"
#include "fs/store/upkeep/checkpoint.h"

#include <stdlib.h>

int parse_checkpoint_head(struct cursor *cursor, uint64_t number, struct checkpoint_head *head)
{
    head->sequence = cursor_varint(cursor);
    head->sealed.number = cursor_bounded(cursor, number - 1);
    head->sealed.length = cursor_bounded(cursor, SEGMENT_LENGTH_MAX);
    head->flags = cursor_varint(cursor);
    head->generation = cursor_varint(cursor);
    head->epoch_count = (size_t)cursor_bounded(cursor, CHECKPOINT_EPOCHS_MAX);
    head->epochs = calloc(head->epoch_count + 1, sizeof *head->epochs);
    if (!head->epochs)
        return -ENOMEM;
    for (size_t i = 0; i < head->epoch_count; i++) {
        head->epochs[i].id = cursor_u64(cursor);
        head->epochs[i].first_sequence = cursor_varint(cursor);
    }
    head->training_mark = head->flags & CHECKPOINT_HAS_TRAINING_MARK ? cursor_varint(cursor) : 0;
    head->source.epoch = head->flags & CHECKPOINT_HAS_SOURCE ? cursor_u64(cursor) : 0;
    head->source.sequence = head->flags & CHECKPOINT_HAS_SOURCE ? cursor_varint(cursor) : 0;
    return cursor->failed || !head->epoch_count ? -EDAMAGED : 0;
}

static int parse_generations(struct loader *loader, struct cursor *cursor, int *worded)
{
    for (uint64_t count = cursor_varint(cursor); count; count--) {
        uint64_t number = cursor_varint(cursor);
        uint64_t digest = cursor_u64(cursor);
        cursor_sized(cursor);
        if (cursor->failed || !number)
            return -EDAMAGED;
        struct generation *generation;
        *worded = loader_read_generation(loader, number, digest, &generation);
        if (*worded)
            return *worded;
    }
    return 0;
}

/* A copy that went its own way can hold a segment of the same store and number. */
static int refuse_diverged(struct loader *loader, uint64_t number, uint64_t epoch)
{
    struct loaded_file *file = loader_find(loader, FILE_SEGMENT, number);
    struct header header = folder_header(&loader->store->folder, FILE_SEGMENT, number);
    struct segment_start start;
    if (!file || segment_start_parse(file->bytes, &header, &start) != 0 || start.epoch == epoch)
        return 0;
    file->is_foreign = true;
    return loader->store->options.salvage ? 0 : loader_fail(loader, FILE_SEGMENT, number, -EXDEV);
}

static int parse_segments(struct loader *loader, struct cursor *cursor, int *worded)
{
    uint64_t previous = 0;
    for (uint64_t count = cursor_varint(cursor); count; count--) {
        uint64_t number = cursor_bounded(cursor, loader->store->log.sealed.number);
        uint32_t length = (uint32_t)cursor_bounded(cursor, SEGMENT_LENGTH_MAX);
        uint64_t epoch = cursor_u64(cursor);
        uint64_t generation_number = cursor_varint(cursor);
        uint64_t flags = cursor_varint(cursor);
        struct generation *generation = loader_find_generation(loader, generation_number);
        if (cursor->failed || number <= previous || (generation_number && !generation))
            return -EDAMAGED;
        previous = number;
        struct segment *segment;
        *worded = refuse_diverged(loader, number, epoch);
        struct loaded_file *file = loader_find(loader, FILE_SEGMENT, number);
        int result = *worded ? *worded
                             : loader_add_segment(loader, number, generation,
                                                  file ? &file->bytes : NULL, &segment);
        if (result)
            return result;
        segment->length = length;
        segment->epoch = epoch;
        segment->lost = flags & CHECKPOINT_SEGMENT_LOST;
    }
    return 0;
}

static int parse_tree(struct store *store, struct cursor *cursor)
{
    struct image image = {0};
    int result = image_expand(cursor, &image);
    if (!result)
        result = image_restore(&image, core_segment_finder(store), &store->tree);
    image_free(&image);
    return result;
}

/* The vocabularies and the tree take about as long as each other, and neither needs the other. */
struct restoration {
    struct loader *loader;
    struct cursor generations, tree;
    int generations_result, tree_result;
    uint64_t bad_vocabulary; /* the file that is to blame, or 0 */
};

static void build_tree(void *context)
{
    struct restoration *restoration = context;
    restoration->tree_result = parse_tree(restoration->loader->store, &restoration->tree);
}

static void build_generations(void *context)
{
    struct restoration *restoration = context;
    struct cursor *cursor = &restoration->generations;
    int result = 0;
    for (uint64_t count = cursor_varint(cursor); count && !result; count--) {
        struct generation *generation =
            loader_find_generation(restoration->loader, cursor_varint(cursor));
        cursor_u64(cursor);
        struct bytes growth = cursor_sized(cursor);
        result = generation_build(generation);
        if (result)
            restoration->bad_vocabulary = generation->number;
        else if (growth.size)
            result = generation_grow(generation, growth);
    }
    restoration->generations_result = result;
}

static int build(struct restoration *restoration, int *worded)
{
    const struct store *store = restoration->loader->store;
    cores_run_both(build_tree, build_generations, restoration);
    int result = restoration->generations_result;
    if (restoration->bad_vocabulary)
        return *worded = loader_fail(restoration->loader, FILE_VOCABULARY,
                                     restoration->bad_vocabulary, result);
    for (size_t i = 0; i < store->segment_count; i++)
        if (store->segments[i]->generation)
            store->segments[i]->text.vocab = store->segments[i]->generation->vocab;
    return result ? result : restoration->tree_result;
}

/* `*worded` is set to a failure that concerns another file, and has been put into words. */
static int parse_payload(struct loader *loader, struct bytes payload, int *worded)
{
    struct store *store = loader->store;
    struct cursor cursor = cursor_over(payload);
    struct checkpoint_head head = {0};
    int result = parse_checkpoint_head(&cursor, store->checkpoint.number, &head);
    for (size_t i = 0; i < head.epoch_count && !result; i++)
        result = core_add_epoch(store, head.epochs[i]);
    free(head.epochs);
    store->sequence = head.sequence;
    store->log.sealed = head.sealed;
    store->least_text = head.training_mark;
    store->is_version_1 = !(head.flags & CHECKPOINT_HAS_TRAINING_MARK);
    store->keeps_index = head.flags & CHECKPOINT_KEEPS_INDEX;
    store->tree.history.ends_with_backup = head.flags & CHECKPOINT_ENDS_WITH_BACKUP;
    store->tree.history.source = head.source;
    struct restoration restoration = {.loader = loader, .generations = cursor};
    if (!result)
        result = parse_generations(loader, &cursor, worded);
    core_set_generation(store, loader_find_generation(loader, head.generation));
    if (!result && head.generation && !store->generation)
        result = -EDAMAGED;
    if (!result)
        result = parse_segments(loader, &cursor, worded);
    restoration.tree = cursor;
    return result ? result : build(&restoration, worded);
}

static int fail_for_lack_of_checkpoint(const struct loader *loader)
{
    const struct folder *folder = &loader->store->folder;
    for (size_t i = loader->file_count; i--;) {
        const struct loaded_file *file = &loader->files[i];
        struct header header = folder_header(folder, FILE_SEGMENT, file->number);
        struct segment_start start;
        if (file->kind == FILE_SEGMENT && segment_start_parse(file->bytes, &header, &start) == 0)
            return error_set(loader->error, -EDAMAGED,
                             "%s is missing its checkpoint, %s or a later .ckpt file", folder->path,
                             folder_name(FILE_CHECKPOINT, start.checkpoint).text);
    }
    return error_set(loader->error, -EDAMAGED, "%s is missing its checkpoint, a .ckpt file",
                     folder->path);
}

static int restore(struct loader *loader, struct loaded_file *file, struct guarded *guarded)
{
    struct store *store = loader->store;
    store->checkpoint = (struct checkpoint){file->number, file->bytes, .healed = guarded->healed};
    file->bytes = (struct bytes){0};
    if (guarded->healed)
        core_notice(store, "%s/%s is damaged, but its parity makes up for it", store->folder.path,
                    folder_name(FILE_CHECKPOINT, file->number).text);
    int worded = 0;
    int result = parse_payload(loader, buffer_bytes(&guarded->payload), &worded);
    buffer_free(&guarded->payload);
    return worded || !result ? worded : loader_fail(loader, FILE_CHECKPOINT, file->number, result);
}

/* An older checkpoint is as good as the newest if the log between them is whole, which load_tail
 * finds out. */
int load_checkpoint(struct loader *loader)
{
    struct store *store = loader->store;
    int failure = 0;
    for (size_t i = loader->file_count; i--;) {
        struct loaded_file *file = &loader->files[i];
        if (file->kind != FILE_CHECKPOINT || file->is_foreign)
            continue;
        struct header header = folder_header(&store->folder, FILE_CHECKPOINT, file->number);
        struct guarded guarded;
        int result = file->bytes.size ? guarded_unwrap(file->bytes, &header, &guarded) : -ENODATA;
        if (!result && failure) {
            store->flaws++;
            core_notice(store, "%s; using an older one", loader->error->text);
        }
        if (!result)
            return restore(loader, file, &guarded);
        failure = loader_fail(loader, FILE_CHECKPOINT, file->number, result);
        if (failure != -EDAMAGED)
            return failure;
    }
    return failure ? failure : fail_for_lack_of_checkpoint(loader);
}
