#include "fs/store/disk/log.h"

#include "fs/os/mapped.h"

#include <fcntl.h>
#include <sys/mman.h>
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

static int write_start(struct log *log, int file, struct segment *segment,
                       const struct segment_start *start)
{
    const struct io_methods *io = log->folder->io;
    struct header header = folder_header(log->folder, FILE_SEGMENT, segment->number);
    struct buffer bytes = {0};
    segment_start_put(&header, start, &bytes);
    int result = buffer_status(&bytes);
    if (!result) {
        record_seal(bytes.data + HEADER_SIZE, bytes.size - HEADER_SIZE, segment->seed, HEADER_SIZE);
        result = io->append(io->context, file, 0, buffer_bytes(&bytes));
    }
    segment->length = (uint32_t)bytes.size;
    buffer_free(&bytes);
    return result;
}

int log_start(struct log *log, struct segment *segment, const struct segment_start *start,
              size_t capacity)
{
    const struct folder *folder = log->folder;
    int file;
    int result = folder->io->create(folder->io->context, folder->dir,
                                    folder_name(FILE_SEGMENT, segment->number).text, &file);
    if (result)
        return result;
    result = write_start(log, file, segment, start);
    size_t size = segment->length + capacity;
    void *data = result ? MAP_FAILED : mmap(NULL, size, PROT_READ, MAP_SHARED, file, 0);
    if (data == MAP_FAILED) {
        result = result ? result : -errno;
        close(file);
        folder_remove(folder, (struct folder_entry){FILE_SEGMENT, segment->number, false});
        return result;
    }
    segment_set_mapping(segment, (struct bytes){data, size});
    segment->epoch = start->epoch;
    set_active(log, segment_hold(segment), file);
    return 0;
}

static int append(struct log *log, struct buffer *records)
{
    const struct io_methods *io = log->folder->io;
    struct segment *segment = log->active;
    record_seal(records->data, records->size, segment->seed, segment->length);
    int result = io->append(io->context, log->file, segment->length, buffer_bytes(records));
    if (!result) {
        segment->length += (uint32_t)records->size;
        return 0;
    }
    log->failed_append = true;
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
        log->failed_sync = result;
        if (!result) {
            log->synced = owed;
            log->name_synced = true;
        }
    }
    pthread_mutex_unlock(&log->sync_lock);
    return result;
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
    struct buffer mark = {0};
    size_t start = record_begin(&mark);
    buffer_put_u64(&mark, synced);
    buffer_put_u64(&mark, sequence);
    record_end(&mark, start, RECORD_SYNCED);
    if (!mark.failed && append(log, &mark) == 0)
        log->marked = synced;
    buffer_free(&mark);
}

/* Puts the new file under the addresses that readers are using. */
static int remap(const struct log *log)
{
    const struct segment *segment = log->active;
    int file = openat(log->folder->dir, folder_name(FILE_SEGMENT, segment->number).text,
                      O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return -errno;
    void *data = mmap((void *)segment->mapping.data, segment->mapping.size, PROT_READ,
                      MAP_SHARED | MAP_FIXED, file, 0);
    int result = data == MAP_FAILED ? -errno : 0;
    close(file);
    return result;
}

static int heal(struct log *log)
{
    const struct segment *segment = log->active;
    struct buffer copy = {0};
    int result = mapped_copy(segment_bytes(segment), &copy);
    struct record record = {.end = log->synced ? log->synced : HEADER_SIZE};
    while (!result && record.end < copy.size)
        if (record_read(buffer_bytes(&copy), segment->seed, record.end, &record) != 0)
            result = -EIO;
    if (!result)
        result = folder_write(log->folder, FILE_SEGMENT, segment->number, buffer_bytes(&copy));
    buffer_free(&copy);
    return result ? result : remap(log);
}

int log_seal(struct log *log)
{
    if (!log->active)
        return 0;
    log->owed = log->active->length; /* the successor vouches for the last mark too */
    int result = log_sync(log);
    if (result)
        result = heal(log);
    if (result)
        return result;
    log->sealed = (struct log_point){log->active->number, log->active->length};
    set_active(log, NULL, -1);
    return 0;
}
