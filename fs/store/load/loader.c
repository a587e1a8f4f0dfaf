#include "fs/store/load/loader.h"

#include "fs/os/mapped.h"
#include "fs/store/upkeep/indexing.h"

#include <stdlib.h>

static const char *const kind_words[] = {
    [FILE_SEGMENT] = "segment",
    [FILE_CHECKPOINT] = "checkpoint",
    [FILE_VOCABULARY] = "vocabulary",
    [FILE_INDEX] = "index",
};

int loader_fail(const struct loader *loader, enum file_kind kind, uint64_t number, int result)
{
    const char *path = loader->store->folder.path;
    struct file_name name = folder_name(kind, number);
    const char *what = kind_words[kind];
    switch (-result) {
    case EPROTONOSUPPORT:
        return error_set(loader->error, result,
                         "%s/%s has a newer format than this scdcfs can read (version %d)", path,
                         name.text, FORMAT_VERSION);
    case EXDEV:
        return error_set(loader->error, -EDAMAGED,
                         "the %s %s/%s is foreign: it belongs to another store or another copy of "
                         "this one",
                         what, path, name.text);
    case ENOENT:
        return error_set(loader->error, -EDAMAGED, "the %s %s/%s is missing", what, path,
                         name.text);
    case ENODATA:
        return error_set(loader->error, -EDAMAGED, "the %s %s/%s is empty", what, path, name.text);
    case EDAMAGED:
        return error_set(loader->error, result, "the %s %s/%s is damaged beyond repair", what, path,
                         name.text);
    default:
        return error_set(loader->error, result, "cannot read the %s %s/%s: %s", what, path,
                         name.text, error_cause(result));
    }
}

struct loaded_file *loader_find(const struct loader *loader, enum file_kind kind, uint64_t number)
{
    size_t low = 0, high = loader->file_count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        struct loaded_file *file = &loader->files[middle];
        if (file->number == number && file->kind == kind)
            return file->is_foreign ? NULL : file;
        if (file->number < number || (file->number == number && file->kind < kind))
            low = middle + 1;
        else
            high = middle;
    }
    return NULL;
}

struct generation *loader_find_generation(const struct loader *loader, uint64_t number)
{
    for (size_t i = 0; i < loader->generation_count; i++)
        if (loader->generations[i]->number == number)
            return loader->generations[i];
    return NULL;
}

static int load_generation(struct loader *loader, uint64_t number, struct generation **generation)
{
    struct loaded_file *file = loader_find(loader, FILE_VOCABULARY, number);
    if (!file || !file->bytes.size)
        return file ? -ENODATA : -ENOENT;
    int result = array_reserve(&loader->generations, &loader->generation_capacity,
                               loader->generation_count + 1, sizeof(struct generation *));
    if (!result)
        result = generation_read(&loader->store->folder, number, file->bytes, generation);
    if (result)
        return result;
    file->bytes = (struct bytes){0};
    loader->generations[loader->generation_count++] = *generation;
    if ((*generation)->healed)
        core_notice(loader->store, "%s/%s is damaged, but its parity makes up for it",
                    loader->store->folder.path, folder_name(FILE_VOCABULARY, number).text);
    return 0;
}

int loader_read_generation(struct loader *loader, uint64_t number, uint64_t digest,
                           struct generation **generation)
{
    *generation = loader_find_generation(loader, number);
    int result = *generation || !number ? 0 : load_generation(loader, number, generation);
    if (!result && *generation && (*generation)->digest != digest)
        result = -EXDEV;
    return result ? loader_fail(loader, FILE_VOCABULARY, number, result) : 0;
}

int loader_generation(struct loader *loader, uint64_t number, uint64_t digest,
                      struct generation **generation)
{
    int result = loader_read_generation(loader, number, digest, generation);
    if (result || !*generation)
        return result;
    result = generation_build(*generation);
    return result ? loader_fail(loader, FILE_VOCABULARY, number, result) : 0;
}

int loader_add_segment(struct loader *loader, uint64_t number, struct generation *generation,
                       struct bytes *mapping, struct segment **segment)
{
    *segment =
        segment_create(&loader->store->folder.id, number, generation, &loader->store->bloom_budget);
    if (!*segment)
        return -ENOMEM;
    if (mapping) {
        segment_set_mapping(*segment, *mapping);
        *mapping = (struct bytes){0};
    }
    int result = core_add_segment(loader->store, *segment);
    segment_release(*segment);
    return result;
}

/* Of a follower that catches up. */
static bool is_news(const struct loader *loader, struct folder_entry entry)
{
    const struct store *store = loader->store;
    const struct segment *segment = core_find_segment(store, entry.number);
    if (entry.kind == FILE_INDEX)
        return segment && segment != store->followed && !segment->index;
    if (entry.kind == FILE_VOCABULARY)
        return !loader_find_generation(loader, entry.number);
    return entry.kind == FILE_SEGMENT && entry.number > store->checkpoint.number &&
           (entry.number > store->log.sealed.number || (segment && segment == store->followed));
}

static int map_files(struct loader *loader, const struct folder_listing *listing, bool news_only)
{
    struct store *store = loader->store;
    loader->files = calloc(listing->count + 1, sizeof *loader->files);
    if (!loader->files)
        return error_set(loader->error, -ENOMEM, "%s", error_cause(-ENOMEM));
    size_t beyond = 0;
    for (size_t i = 0; i < listing->count; i++) {
        struct folder_entry entry = listing->entries[i];
        store->next_number = entry.number + 1;
        if (entry.temporary || (news_only && !is_news(loader, entry)))
            continue;
        if (listing->is_backup && entry.number > listing->backup_end.number) {
            beyond++;
            continue;
        }
        struct loaded_file *file = &loader->files[loader->file_count++];
        *file = (struct loaded_file){.kind = entry.kind, .number = entry.number};
        int result = folder_map(&store->folder, entry.kind, entry.number, &file->bytes);
        if (result && entry.kind != FILE_INDEX)
            return loader_fail(loader, entry.kind, entry.number, result);
    }
    if (beyond)
        core_notice(store, "%s is a backup; ignoring %zu newer files of an unfinished one",
                    store->folder.path, beyond);
    return 0;
}

struct header_look {
    struct bytes file;
    struct header expected;
};

static int look_at_header(void *context)
{
    const struct header_look *look = context;
    return header_check(look->file, &look->expected);
}

/* A damaged header decides nothing here: checksums and parity deal with it later. */
static int refuse_foreign(struct loader *loader)
{
    struct store *store = loader->store;
    for (size_t i = 0; i < loader->file_count; i++) {
        struct loaded_file *file = &loader->files[i];
        struct header_look look = {file->bytes,
                                   folder_header(&store->folder, file->kind, file->number)};
        int result = file->kind == FILE_INDEX ? 0 : mapped_call(look_at_header, &look);
        if (result == -EXDEV)
            file->is_foreign = true;
        if (result == -EPROTONOSUPPORT || (result == -EXDEV && !store->options.salvage))
            return loader_fail(loader, file->kind, file->number, result);
    }
    return 0;
}

static int set_aside_foreign(struct loader *loader)
{
    struct store *store = loader->store;
    for (size_t i = 0; i < loader->file_count; i++) {
        const struct loaded_file *file = &loader->files[i];
        if (!file->is_foreign)
            continue;
        store->flaws++;
        loader_fail(loader, file->kind, file->number, -EXDEV);
        core_notice(store, "%s", loader->error->text);
        int result = store->options.access == STORE_READ
                         ? 0
                         : folder_set_aside(&store->folder, file->kind, file->number);
        if (result)
            return loader_fail(loader, file->kind, file->number, result);
    }
    return 0;
}

/* Only now is it known which segments still matter. */
static int check_complete(struct loader *loader)
{
    enum {
        NAMES_MAX = 600
    };
    struct store *store = loader->store;
    struct buffer names = {0};
    for (size_t i = 0; i < store->segment_count; i++) {
        struct segment *segment = store->segments[i];
        bool was_lost = segment->lost;
        segment->lost = segment->mapping.size < segment->length;
        if (segment->mapping.size > segment->length && segment != store->followed)
            segment->waste = (uint32_t)(segment->mapping.size - segment->length);
        if (!segment->lost || was_lost || !segment->live.extents || names.size > NAMES_MAX)
            continue;
        buffer_printf(&names, "%s%s%s", names.size ? ", " : "",
                      folder_name(FILE_SEGMENT, segment->number).text,
                      segment->mapping.size ? " (cut short)" : "");
        if (names.size > NAMES_MAX)
            buffer_put_string(&names, " and maybe more");
    }
    int result = buffer_status(&names);
    if (names.size && store->options.salvage) {
        store->flaws++;
        core_notice(store, "%s is missing %.*s", store->folder.path, (int)names.size, names.data);
    } else if (names.size) {
        result = error_set(loader->error, -EDAMAGED,
                           "%s is missing %.*s; put them back, or let `scdc check --repair` give "
                           "their blocks up",
                           store->folder.path, (int)names.size, names.data);
    }
    buffer_free(&names);
    return result;
}

static void attach_indexes(struct loader *loader)
{
    for (size_t i = 0; i < loader->file_count; i++) {
        struct loaded_file *file = &loader->files[i];
        struct segment *segment =
            file->kind == FILE_INDEX ? core_find_segment(loader->store, file->number) : NULL;
        if (!segment)
            continue;
        segment->index_refused = indexing_attach(loader->store, segment, file->bytes) != 0;
        if (!segment->index_refused)
            file->bytes = (struct bytes){0};
    }
}

static void drop_hidden(struct loader *loader)
{
    size_t kept = 0;
    for (size_t i = 0; i < loader->file_count; i++) {
        if (loader->files[i].is_hidden)
            folder_unmap(&loader->files[i].bytes);
        else
            loader->files[kept++] = loader->files[i];
    }
    loader->file_count = kept;
}

static int load(struct loader *loader, const struct folder_listing *listing)
{
    struct store *store = loader->store;
    store->newest_listed = folder_listing_newest(listing, FILE_CHECKPOINT);
    store->is_backup = listing->is_backup;
    store->backup_end = listing->backup_end;
    store->disowned_after = listing->is_backup ? listing->backup_end.number : 0;
    if (listing->is_backup && !listing->backup_end.number)
        return error_set(loader->error, -EDAMAGED,
                         "%s is a backup that was never finished; run `scdc backup` again",
                         store->folder.path);
    int result = map_files(loader, listing, false);
    if (!result)
        result = refuse_foreign(loader);
    if (!result)
        result = choose_side(loader);
    drop_hidden(loader);
    if (!result)
        result = load_checkpoint(loader);
    if (!result)
        result = load_tail(loader);
    if (!result)
        result = set_aside_foreign(loader);
    if (!result)
        result = check_complete(loader);
    if (!result)
        attach_indexes(loader);
    return result;
}

static int finish(struct loader *loader, int result)
{
    if (result == -ENOMEM)
        error_format(loader->error, "cannot open %s: %s", loader->store->folder.path,
                     error_cause(result));
    for (size_t i = 0; i < loader->file_count; i++)
        folder_unmap(&loader->files[i].bytes);
    for (size_t i = 0; i < loader->generation_count; i++)
        generation_release(loader->generations[i]);
    free(loader->files);
    free(loader->generations);
    return result;
}

int loader_run(struct store *store, const struct folder_listing *listing, struct error *error)
{
    struct loader loader = {.store = store, .error = error};
    return finish(&loader, load(&loader, listing));
}

int loader_catch_up(struct store *store, const struct folder_listing *listing, struct error *error)
{
    struct loader loader = {.store = store, .error = error};
    int result = core_list_generations(store, &loader.generations, &loader.generation_count);
    loader.generation_capacity = loader.generation_count;
    for (size_t i = 0; i < loader.generation_count; i++)
        generation_hold(loader.generations[i]);
    if (!result)
        result = map_files(&loader, listing, true);
    if (!result)
        result = refuse_foreign(&loader);
    if (!result)
        result = follow_tail(&loader);
    if (!result)
        attach_indexes(&loader);
    return finish(&loader, result);
}
