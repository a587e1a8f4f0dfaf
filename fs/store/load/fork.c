/* Finds out whether two writers have taken a store in different directions, and hides all sides of
 * such a fork but one from the rest of loading.
 *
 * Each checkpoint and segment is a point in some writer's epoch. A side is the history that leads
 * to one such file, its head: a checkpoint, with its list of epochs, and the chain of segments from
 * there. The highest file is the head of the first side. A file that lies on no side so far is the
 * head of another: its epoch is unknown, or it has synced changes past the point at which the next
 * epoch took over.
 *
 * Only writers on shared storage can fork, and their numbers show it. Other stores are not looked
 * at.
 */
#include "fs/store/load/loader.h"

#include "fs/os/mapped.h"
#include "fs/store/disk/guarded.h"
#include "fs/store/upkeep/checkpoint.h"

#include <stdlib.h>

struct point {
    struct loaded_file *file;
    uint64_t epoch, sequence;
    struct log_point predecessor;
    struct checkpoint_head head; /* of a checkpoint */
    bool is_placed;              /* on a side that has been found */
};

struct points {
    const struct store *store;
    struct point *items; /* by number */
    size_t count;
};

static int read_checkpoint(const struct header *header, struct point *point)
{
    struct guarded guarded;
    int result = guarded_unwrap(point->file->bytes, header, &guarded);
    if (result)
        return result;
    struct cursor cursor = cursor_over(buffer_bytes(&guarded.payload));
    struct checkpoint_head *head = &point->head;
    result = parse_checkpoint_head(&cursor, header->number, head);
    buffer_free(&guarded.payload);
    if (result) {
        free(head->epochs);
        return result;
    }
    point->epoch = head->epochs[head->epoch_count - 1].id;
    point->sequence = head->sequence;
    point->predecessor = head->sealed;
    return 0;
}

static int read_point(const struct store *store, struct loaded_file *file, struct point *point)
{
    struct header header = folder_header(&store->folder, file->kind, file->number);
    struct segment_start start;
    *point = (struct point){.file = file};
    if (file->kind == FILE_CHECKPOINT)
        return read_checkpoint(&header, point);
    if (file->kind != FILE_SEGMENT || segment_start_parse(file->bytes, &header, &start) != 0)
        return -EDAMAGED;
    *point = (struct point){file, start.epoch, start.sequence, start.predecessor, {0}, false};
    return 0;
}

static bool is_checkpoint(const struct point *point)
{
    return point->file->kind == FILE_CHECKPOINT;
}

/* What comes before a segment: the checkpoint that it follows, or else the segment. NULL if there
 * is neither. */
static const struct point *step_back(const struct points *points, const struct point *segment)
{
    struct log_point wanted = segment->predecessor;
    for (const struct point *at = segment;
         at-- != points->items && at->file->number >= wanted.number;)
        if (is_checkpoint(at)
                ? at->sequence == segment->sequence && at->predecessor.number == wanted.number &&
                      at->predecessor.length == wanted.length
                : at->file->number == wanted.number)
            return at;
    return NULL;
}

static const struct point *find_base(const struct points *points, const struct point *head)
{
    while (head && !is_checkpoint(head))
        head = step_back(points, head);
    return head;
}

/* The sequence number at which an epoch ends on this side; UINT64_MAX for the last. False if the
 * side does not pass through it. */
static bool find_end(const struct points *points, const struct point *head,
                     const struct point *point, uint64_t *end)
{
    *end = UINT64_MAX;
    for (; head && !is_checkpoint(head); head = step_back(points, head)) {
        if (head->epoch == point->epoch)
            return true;
        *end = head->sequence;
    }
    for (size_t i = head ? head->head.epoch_count : 0; i--;) {
        if (head->head.epochs[i].id == point->epoch)
            return true;
        *end = head->head.epochs[i].first_sequence;
    }
    /* A full list has forgotten the oldest. */
    return head && head->head.epoch_count == CHECKPOINT_EPOCHS_MAX && point->sequence < *end;
}

struct surplus {
    struct bytes segment;
    uint64_t seed;
    size_t offset;
    uint64_t sequence;
};

/* Whether changes go on from that offset and number, and were synced. */
static int has_synced_surplus(void *context)
{
    const struct surplus *surplus = context;
    uint64_t next = surplus->sequence;
    struct record record = {.end = surplus->offset};
    while (record_read(surplus->segment, surplus->seed, record.end, &record) == 0) {
        struct cursor cursor = cursor_over(record.body);
        if (record.type == RECORD_CHANGE && cursor_varint(&cursor) != next++)
            break;
        if (record.type == RECORD_SYNCED && next > surplus->sequence &&
            cursor_u64(&cursor) > surplus->offset)
            return 1;
    }
    return 0;
}

static bool goes_past(const struct points *points, const struct point *segment, uint64_t end)
{
    uint64_t number = segment->file->number;
    struct surplus surplus = {segment->file->bytes, record_seed(&points->store->folder.id, number),
                              segment->sequence == end ? HEADER_SIZE : SEGMENT_LENGTH_MAX, end};
    for (const struct point *later = segment; later != points->items + points->count; later++)
        if (later->predecessor.number == number && later->predecessor.length < surplus.offset)
            surplus.offset = (size_t)later->predecessor.length;
    return surplus.offset < surplus.segment.size && find_base(points, segment) &&
           mapped_call(has_synced_surplus, &surplus) > 0;
}

static void place_on_side(struct points *points, const struct point *head)
{
    for (struct point *point = points->items; point != points->items + points->count; point++) {
        uint64_t end;
        if (!point->is_placed && find_end(points, head, point, &end))
            point->is_placed =
                end == UINT64_MAX || (point->sequence <= end &&
                                      (is_checkpoint(point) || !goes_past(points, point, end)));
    }
}

static void find_other_sides(struct points *points, struct store *store)
{
    place_on_side(points, &points->items[points->count - 1]);
    for (size_t i = points->count; i-- && store->other_side_count < OTHER_SIDES_MAX;) {
        if (points->items[i].is_placed)
            continue;
        store->other_sides[store->other_side_count++] = points->items[i].file->number;
        place_on_side(points, &points->items[i]);
    }
}

/* Leaves the side's checkpoint as the only one, and its chain as the only segments after that. */
static void hide_the_rest(struct loader *loader, const struct points *points,
                          const struct point *head)
{
    uint64_t base = find_base(points, head)->file->number;
    for (size_t i = loader->file_count; i--;) {
        struct loaded_file *file = &loader->files[i];
        if (head && file == head->file)
            head = is_checkpoint(head) ? NULL : step_back(points, head);
        else if (file->kind == FILE_CHECKPOINT ||
                 (file->kind == FILE_SEGMENT && file->number > base))
            file->is_hidden = true;
    }
}

static int choose_given(struct loader *loader, const struct points *points, uint64_t number)
{
    for (const struct point *head = points->items; head != points->items + points->count; head++) {
        if (head->file->number == number && find_base(points, head)) {
            hide_the_rest(loader, points, head);
            return 0;
        }
    }
    return error_set(loader->error, -EDAMAGED, "the checkpoint that it builds on is gone");
}

/* A first side without its checkpoint is damage, which the other steps word better. */
static int choose_first(struct loader *loader, struct points *points)
{
    struct store *store = loader->store;
    const struct point *head = points->count ? &points->items[points->count - 1] : NULL;
    if (find_base(points, head))
        find_other_sides(points, store);
    if (!store->other_side_count)
        return 0;
    hide_the_rest(loader, points, head);
    error_format(loader->error,
                 "%s has forked: two writers had it at once. `scdc check --repair` keeps the files "
                 "of both",
                 store->folder.path);
    if (!store->options.salvage)
        return -EDAMAGED;
    store->flaws++;
    core_notice(store, "%s", loader->error->text);
    return 0;
}

int choose_side(struct loader *loader)
{
    struct store *store = loader->store;
    if (store->next_number < FOLDER_LEAST_TAG || store->is_backup)
        return 0;
    struct points points = {store, calloc(loader->file_count + 1, sizeof *points.items), 0};
    int result = points.items ? 0 : -ENOMEM;
    for (size_t i = 0; i < loader->file_count && result != -ENOMEM; i++) {
        result = read_point(store, &loader->files[i], &points.items[points.count]);
        points.count += !result;
    }
    if (result != -ENOMEM)
        result = store->options.fork_head ? choose_given(loader, &points, store->options.fork_head)
                                          : choose_first(loader, &points);
    for (size_t i = 0; i < points.count; i++)
        free(points.items[i].head.epochs);
    free(points.items);
    return result;
}
