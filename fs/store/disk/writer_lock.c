#include "fs/store/disk/writer_lock.h"

#include "fs/os/process.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

static int wait_for_lock(int file, unsigned wait_ms)
{
    enum {
        STEP_MS = 5
    };
    for (unsigned waited = 0; flock(file, LOCK_EX | LOCK_NB) != 0; waited += STEP_MS) {
        if (errno != EWOULDBLOCK)
            return -errno;
        if (waited >= wait_ms)
            return -EBUSY;
        usleep(STEP_MS * 1000);
    }
    return 0;
}

static int refuse(const struct folder *folder, int file, struct error *error)
{
    struct lease_holder holder = lease_describe_self();
    holder.pid = process_holding_lock(file);
    return holder.pid ? lease_refuse(folder, &holder, error)
                      : error_set(error, -EBUSY,
                                  "%s is busy: a process on another host, or in another "
                                  "container, has it locked for writing",
                                  folder->path);
}

static int fail(const struct folder *folder, int result, struct error *error)
{
    return error_set(error, result, "cannot open %s for writing: %s", folder->path,
                     error_cause(result));
}

int writer_lock_take(struct writer_lock *lock, struct folder *folder,
                     const struct store_options *options, struct error *error)
{
    int result = wait_for_lock(folder->dir, options->lock_wait_ms);
    if (result == -EBUSY)
        return refuse(folder, folder->dir, error);
    folder->is_remote |= result || options->lease_ms;
    result = lease_acquire(&lock->lease, folder, options, error);
    return result && result != -EBUSY ? fail(folder, result, error) : result;
}

/* The lock of a linked file may be that of another copy's writer, which then holds its directory
 * too. Release 1.0.0 holds nothing else, and so may be writing this copy. */
static bool is_held_alone(int file)
{
    uint64_t holder = process_holding_lock(file);
    return holder && process_lock_count(holder) == 1;
}

int writer_lock_identity(struct writer_lock *lock, const struct folder *folder, unsigned wait_ms,
                         struct error *error)
{
    struct file_name name = folder_identity_name(&folder->id);
    int result =
        faccessat(folder->dir, name.text, F_OK, 0) ? folder_create_empty(folder, name.text) : 0;
    if (result && result != -EEXIST)
        return fail(folder, result, error);
    lock->identity = openat(folder->dir, name.text, O_RDWR | O_CLOEXEC);
    if (lock->identity < 0)
        return fail(folder, -errno, error);
    bool is_busy = folder_is_linked(folder, name.text)
                       ? is_held_alone(lock->identity)
                       : wait_for_lock(lock->identity, wait_ms) == -EBUSY;
    return is_busy ? refuse(folder, lock->identity, error) : 0;
}

void writer_lock_release(struct writer_lock *lock)
{
    if (lock->identity >= 0)
        close(lock->identity);
    lock->identity = -1;
    lease_release(&lock->lease);
}

static bool is_locked(const struct folder *folder, const char *name)
{
    int file = openat(folder->dir, name, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    bool is_refused = flock(file, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    close(file);
    return is_refused;
}

bool writer_lock_is_held(const struct folder *folder)
{
    struct file_name name = folder_identity_name(&folder->id);
    return is_locked(folder, ".") ||
           (!folder_is_linked(folder, name.text) && is_locked(folder, name.text));
}
