/* Backups that remember. The first is a copy of the store's files; later ones go by mirror.h. */
#include "fs/store/backup.h"

#include "fs/os/clock.h"
#include "fs/store/backup_target.h"
#include "fs/store/core/commit.h"
#include "fs/store/mirror.h"
#include "fs/store/snapshots.h"
#include "fs/store/upkeep/optimize.h"

#include <stdlib.h>

static int add_snapshot(struct store *copy, char name[STORE_NAME_MAX + 1], struct file_time time,
                        bool is_backup)
{
    snapshot_choose_name(copy, time, name);
    return commit_change(copy, (struct change){CHANGE_SNAPSHOT, .time = time,
                                               .name = bytes_of_string(name), .size = is_backup});
}

/* `source` counts from the next checkpoint on. */
static int add_backup(struct store *copy, struct state_mark source, struct file_time time)
{
    copy->tree.history.source = source;
    return add_snapshot(copy, (char[STORE_NAME_MAX + 1]){""}, time, true);
}

/* A copy has a number after its name if a backup had that name first. */
static bool is_copy_of(const struct snapshot *copy, const struct snapshot *original)
{
    return file_time_equal(copy->time, original->time) &&
           strncmp(copy->name, original->name, strlen(original->name)) == 0;
}

static bool has_original(const struct store *source, const struct snapshot *copy)
{
    for (size_t i = 0; i < source->tree.history.count; i++)
        if (is_copy_of(copy, &source->tree.history.snapshots[i]))
            return true;
    return false;
}

static bool has_copy(const struct store *copy, const struct snapshot *original)
{
    for (size_t i = 0; i < copy->tree.history.count; i++)
        if (is_copy_of(&copy->tree.history.snapshots[i], original))
            return true;
    return false;
}

/* A store that was restored from a backup has that backup's snapshots, which are then its own. */
static bool has_own_backup(const struct store *copy, const struct store *source)
{
    const struct history *history = &copy->tree.history;
    for (size_t i = history->count; i--;)
        if (history->snapshots[i].is_backup && !has_original(source, &history->snapshots[i]))
            return true;
    return false;
}

/* Drops the source's snapshots that it has dropped, and the backups beyond the newest `keep`. */
static int drop_snapshots(struct store *copy, const struct store *source, size_t keep)
{
    const struct history *history = &copy->tree.history;
    int result = 0;
    for (size_t i = history->count, kept = 0; i-- && !result;) {
        const struct snapshot *snapshot = &history->snapshots[i];
        if (!has_original(source, snapshot) && !(snapshot->is_backup && kept++ < keep))
            result = commit_change(copy, (struct change){CHANGE_DROP_SNAPSHOT,
                                                         .name = bytes_of_string(snapshot->name)});
    }
    return result;
}

static int copy_snapshots(struct mirror_job *job)
{
    struct snapshot_info *list;
    size_t count;
    int result = store_list_snapshots(job->source, false, &list, &count);
    for (size_t i = 0; !result && i < count; i++) {
        if (has_copy(job->copy, &job->source->tree.history.snapshots[i]))
            continue;
        result = mirror_run(job, list[i].root);
        if (!result)
            result = add_snapshot(job->copy, list[i].name, list[i].time, false);
    }
    free(list);
    return result;
}

/* Reads the segments from `first` on back from the disk. */
static int verify_segments(struct store *copy, uint64_t first, uint64_t *bytes)
{
    pthread_mutex_lock(&copy->commit_lock);
    int result = commit_seal(copy);
    pthread_mutex_unlock(&copy->commit_lock);
    for (size_t i = 0, start, end; i < copy->segment_count && !result; i++) {
        const struct segment *segment = copy->segments[i];
        if (segment->number < first)
            continue;
        *bytes += segment->length;
        folder_evict(&copy->folder, FILE_SEGMENT, segment->number, 0);
        result = segment_find_damage(segment, 0, &start, &end) ? -EIO : 0;
    }
    return result;
}

/* Nothing is logged, so all of it counts from the checkpoint, and none of it before. */
static int add_state(struct mirror_job *mirror, struct backup_job *job)
{
    struct store *copy = mirror->copy;
    uint64_t first = copy->next_number;
    copy->options.unlogged = true;
    int result = drop_snapshots(copy, mirror->source, job->keep ? job->keep - 1 : SIZE_MAX);
    if (!result)
        result = copy_snapshots(mirror);
    if (!result)
        result = mirror_run(mirror, STORE_ROOT);
    if (!result)
        result = add_backup(copy, backup_state_of(mirror->source), wall_time());
    if (!result)
        result = verify_segments(copy, first, &job->copied_bytes);
    if (!result)
        result = store_checkpoint(copy);
    copy->options.unlogged = false;
    return result;
}

/* What an interrupted backup has left is dead, and may be what fills the disk. */
static int update(struct store *source, struct store *copy, struct backup_job *job,
                  struct error *error)
{
    struct mirror_job mirror = {source, copy, job->overwrite, job->progress,
                                .context = job->context};
    backup_sync_source(source);
    store_tidy(copy);
    pthread_mutex_lock(&copy->commit_lock);
    int result = commit_seal(copy);
    pthread_mutex_unlock(&copy->commit_lock);
    if (!result)
        result = add_state(&mirror, job);
    if (result && mirror.is_source_at_fault)
        return error_set(error, result == -EIO ? -EDAMAGED : result,
                         "cannot read %s: %s; the previous backup is kept. Run `scdc check`",
                         source->folder.path, error_cause(result));
    if (result)
        return error_set(error, result, "cannot write to %s: %s; the previous backup is kept",
                         copy->folder.path, error_cause(result));
    /* The backup is safe by now. Whatever stops these two is met by the next one. */
    store_tidy(copy);
    optimize_catch_up(copy, &(struct optimize_job){0}, false);
    return 0;
}

/* A plain copy becomes the first backup of the history. */
static int begin_history(struct store *copy, struct file_time time, struct error *error)
{
    int result = add_backup(copy, backup_state_of(copy), time);
    if (!result)
        result = store_checkpoint(copy);
    return result ? error_set(error, result, "cannot write to %s: %s", copy->folder.path,
                              error_cause(result))
                  : 0;
}

enum destination {
    DESTINATION_OTHER, /* store_backup can tell whether it will do */
    DESTINATION_PLAIN_BACKUP,
    DESTINATION_WITH_HISTORY,
};

static enum destination classify(const struct store *copy, const struct store *source,
                                 bool overwrite)
{
    if (memcmp(&copy->folder.id, &source->folder.id, sizeof copy->folder.id) != 0 ||
        backup_is_same_directory(&copy->folder, &source->folder))
        return DESTINATION_OTHER;
    /* The backups in a plain one are those of its source. */
    if (!copy->is_backup && (copy->tree.history.ends_with_backup || has_own_backup(copy, source)))
        return DESTINATION_WITH_HISTORY;
    return !copy->is_rolled_back && ((copy->is_backup && overwrite) ||
                                     backup_went_through(source, backup_state_of(copy)))
               ? DESTINATION_PLAIN_BACKUP
               : DESTINATION_OTHER;
}

/* A store that was restored from a history knows the state that this had taken, but not as its own.
 */
static bool has_all_of(const struct store *source, struct state_mark state)
{
    struct state_mark restored = source->tree.history.source;
    return backup_went_through(source, state) ||
           (restored.epoch == state.epoch && restored.sequence >= state.sequence);
}

/* A source that lacks what the last backup took would cost the copy the snapshots that it lacks. */
static int check_history(const struct store *copy, const struct store *source, struct error *error)
{
    const struct history *history = &copy->tree.history;
    if (!history->ends_with_backup)
        return error_set(error, -EEXIST,
                         "%s has been written to since its last backup. A backup would lose that: "
                         "save what you need with `scdc extract`, then use --overwrite",
                         copy->folder.path);
    return !history->source.epoch || has_all_of(source, history->source)
               ? DESTINATION_WITH_HISTORY
               : backup_refuse_diverged(copy, source, error);
}

/* `*time` is when a plain backup was made. Returns the kind, or a failure. A history must be
 * recognised even if its log is damaged, or store_backup would overwrite it. */
static int examine(const struct store *source, const char *path, const struct backup_job *job,
                   struct file_time *time, struct error *error)
{
    struct store_options options = {.access = STORE_READ, .salvage = true};
    struct store *copy;
    if (store_open(path, &options, &copy, NULL) != 0)
        return DESTINATION_OTHER;
    struct stat status;
    int kind = (int)classify(copy, source, job->overwrite);
    *time = fstat(copy->folder.dir, &status) == 0 ? file_time_of(status.st_mtim) : wall_time();
    if (kind == DESTINATION_WITH_HISTORY && !job->overwrite)
        kind = check_history(copy, source, error);
    store_close(copy);
    return kind;
}

static int work_on_copy(struct store *source, const char *path, int kind, struct file_time time,
                        struct backup_job *job, struct error *error)
{
    struct store_options options = {.access = STORE_WRITE,
                                    .io = job->io,
                                    .notice = source->options.notice,
                                    .notice_context = source->options.notice_context};
    struct store *copy;
    int result = store_open(path, &options, &copy, error);
    if (result)
        return result;
    if (kind != DESTINATION_WITH_HISTORY)
        result = begin_history(copy, time, error);
    if (!result && kind != DESTINATION_OTHER)
        result = update(source, copy, job, error);
    struct store_stats stats;
    if (!result && store_measure(copy, &stats) == 0)
        job->total_bytes = stats.stored_bytes;
    if (result) {
        store_abandon(copy);
        return result;
    }
    result = store_close(copy);
    return result ? error_set(error, result, "cannot write to %s: %s", path, error_cause(result))
                  : 0;
}

int store_backup_with_history(struct store *source, const char *destination, struct backup_job *job,
                              struct error *error)
{
    struct file_time time = {0};
    int kind = examine(source, destination, job, &time, error);
    if (kind < 0)
        return kind;
    if (kind == DESTINATION_OTHER || (kind == DESTINATION_PLAIN_BACKUP && !job->keep)) {
        int result = store_backup(source, destination, job, error);
        if (result || !job->keep)
            return result;
        time = wall_time();
    } else if (source->is_rolled_back) {
        return error_set(error, -EDAMAGED,
                         "the log of %s is damaged; the previous backup is kept. Run `scdc check`",
                         source->folder.path);
    }
    return work_on_copy(source, destination, kind, time, job, error);
}
