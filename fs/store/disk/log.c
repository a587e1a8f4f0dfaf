#include "fs/store/disk/log.h"

#include "fs/store/disk/segment_buffer.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MARK_SIZE = RECORD_FRAME + 16
};

void log_init(struct log *log, const struct folder *folder)
{
    *log = (struct log){.folder = folder, .file = -1};
    pthread_mutex_init(&log->sync_lock, NULL);
}

static void set_active(struct log *log, struct segment *segment, int file)
{
    pthread_mutex_lock(&log->sync_lock);
    if (log->file >= 0)
        close(log->file);
    segment_release(log->active);
    log->active = segment;
    log->file = file;
    log->synced = log->marked = 0;
    log->owed = segment ? segment->length : 0;
    log->name_synced = log->failed_append = false;
    log->failed_sync = 0;
    pthread_mutex_unlock(&log->sync_lock);
}

void log_destroy(struct log *log)
{
    set_active(log, NULL, -1);
    pthread_mutex_destroy(&log->sync_lock);
}

bool log_has_room(const struct log *log, size_t size, const struct generation *generation)
{
    const struct segment *active = log->active;
    return active && !log->failed_append && !log->failed_sync && active->generation == generation &&
           active->length + size <= active->mapping.size;
}

static int write_records(struct log *log, int file, struct segment *segment, struct bytes records)
{
    const struct io_methods *io = log->folder->io;
    int result = io->append(io->context, file, segment->length, records);
    if (result)
        return result;
    memcpy((uint8_t *)segment->mapping.data + segment->length, records.data, records.size);
    segment->length += (uint32_t)records.size;
    return 0;
}

static int write_start(struct log *log, int file, struct segment *segment,
                       const struct segment_start *start, size_t capacity)
{
    struct header header = folder_header(log->folder, FILE_SEGMENT, segment->number);
    struct buffer bytes = {0};
    struct bytes memory;
    segment_start_put(&header, start, &bytes);
    int result = bytes.failed ? -ENOMEM : segment_buffer_create(bytes.size + capacity, &memory);
    if (!result) {
        segment_set_mapping(segment, memory);
        record_seal(bytes.data + HEADER_SIZE, bytes.size - HEADER_SIZE, segment->seed, HEADER_SIZE);
        result = write_records(log, file, segment, buffer_bytes(&bytes));
    }
    buffer_free(&bytes);
    return result;
}

int log_start(struct log *log, struct segment *segment, const struct segment_start *start,
              size_t capacity)
{
    const struct folder *folder = log->folder;
    int file;
    int result = folder_create(folder, folder_name(FILE_SEGMENT, segment->number).text, &file);
    if (result)
        return result;
    result = write_start(log, file, segment, start, capacity);
    if (result) {
        close(file);
        folder_remove(folder, (struct folder_entry){FILE_SEGMENT, segment->number, false});
        return result;
    }
    segment->epoch = start->epoch;
    set_active(log, segment_hold(segment), file);
    return 0;
}

static int append(struct log *log, struct buffer *records)
{
    struct segment *segment = log->active;
    record_seal(records->data, records->size, segment->seed, segment->length);
    int result = write_records(log, log->file, segment, buffer_bytes(records));
    if (!result)
        return 0;
    log->failed_append = true;
    /* A network filesystem reports the loss of earlier writes at whichever call comes next. */
    if (log->folder->is_remote)
        log->failed_sync = result;
    struct stat status;
    if (fstat(log->file, &status) == 0 && status.st_size > segment->length)
        segment->waste = (uint32_t)status.st_size - segment->length;
    return result;
}

int log_append(struct log *log, struct buffer *records)
{
    int result = append(log, records);
    if (!result)
        log->owed = log->active->length;
    return result;
}

/* Under sync_lock. */
static void note_synced(struct log *log, uint32_t length)
{
    const uint32_t step = 2 << 20;
    if (length / step > log->synced / step)
        segment_buffer_release(log->active->mapping, length - length % step, log->file);
    log->synced = length;
    log->name_synced = true;
}

int log_sync(struct log *log)
{
    const struct io_methods *io = log->folder->io;
    pthread_mutex_lock(&log->sync_lock);
    uint32_t owed = log->owed;
    int result = log->failed_sync;
    if (!result && owed > log->synced) {
        result = io->sync(io->context, log->file);
        if (!result && !log->name_synced)
            result = folder_sync(log->folder);
        if (result)
            log->failed_sync = result;
        else if (!(result = log->failed_sync))
            note_synced(log, owed);
    }
    pthread_mutex_unlock(&log->sync_lock);
    return result;
}

static void write_mark(struct log *log, uint32_t synced, uint64_t sequence)
{
    struct buffer mark = {0};
    size_t start = record_begin(&mark);
    buffer_put_u64(&mark, synced);
    buffer_put_u64(&mark, sequence);
    record_end(&mark, start, RECORD_SYNCED);
    if (!mark.failed)
        append(log, &mark);
    buffer_free(&mark);
    /* Other hosts may not see the mark before the next sync. */
    if (log->folder->is_remote)
        log->owed = log->active->length;
}

void log_mark_synced(struct log *log, uint64_t sequence)
{
    /* Whoever holds the lock is syncing, and will leave a mark of its own. */
    if (!log->active || !log_has_room(log, MARK_SIZE, log->active->generation) ||
        pthread_mutex_trylock(&log->sync_lock) != 0)
        return;
    uint32_t synced = log->synced;
    pthread_mutex_unlock(&log->sync_lock);
    if (synced <= log->marked)
        return;
    bool is_all_synced = synced == log->active->length;
    write_mark(log, synced, sequence);
    /* A mark needs no mark of its own. */
    log->marked = is_all_synced ? log->active->length : synced;
}

/* The old file is closed first, so that nothing of it is written back over the new one. */
static int heal(struct log *log)
{
    pthread_mutex_lock(&log->sync_lock);
    if (log->file >= 0)
        close(log->file);
    log->file = -1;
    pthread_mutex_unlock(&log->sync_lock);
    return segment_write_anew(log->active, log->folder);
}

bool log_prepare_seal(struct log *log)
{
    if (log->active)
        log->owed = log->active->length; /* the successor vouches for the last mark too */
    return log->owed > log->synced;
}

int log_seal(struct log *log)
{
    struct segment *segment = log->active;
    if (!segment)
        return 0;
    log_prepare_seal(log);
    int result = log_sync(log) ? heal(log) : 0;
    if (result)
        return result;
    log->sealed = (struct log_point){segment->number, segment->length};
    segment_hold(segment);
    set_active(log, NULL, -1);
    segment_map_file(segment, log->folder);
    segment_release(segment);
    return 0;
}
