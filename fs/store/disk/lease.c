#include "fs/store/disk/lease.h"

#include "fs/os/clock.h"
#include "fs/os/process.h"

#include <ctype.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <sys/random.h>
#include <unistd.h>

enum {
    RENEWALS_PER_TERM = 10,
    WATCH_MS = 100,  /* between a contender's looks */
    ANSWER_MS = 250, /* between a local writer's looks for contenders */
    SETTLE_MS = 2 * ANSWER_MS,
};

/* Time that a suspended host slept counts, since other hosts count it. */
static uint64_t now_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_BOOTTIME, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

struct lease_holder lease_describe_self(void)
{
    struct lease_holder self = {.system = process_system(), .pid = (uint64_t)getpid()};
    gethostname(self.host, sizeof self.host - 1);
    for (char *at = self.host; *at; at++)
        if (!isalnum((unsigned char)*at) && *at != '-' && (*at != '.' || !at[1]))
            *at = '_';
    return self;
}

int lease_refuse(const struct folder *folder, const struct lease_holder *holder,
                 struct error *error)
{
    return error_set(error, -EBUSY, "%s is busy: process %" PRIu64 " on %s has it open for writing",
                     folder->path, holder->pid, holder->host);
}

static const struct lease_holder *find(const struct folder_listing *listing, uint64_t tag)
{
    for (size_t i = 0; i < listing->lease_count; i++)
        if (listing->leases[i].tag == tag)
            return &listing->leases[i];
    return NULL;
}

/* The other lease with the lowest tag, or NULL. */
static const struct lease_holder *find_rival(const struct lease *lease,
                                             const struct folder_listing *listing)
{
    const struct lease_holder *rival = NULL;
    for (size_t i = 0; i < listing->lease_count; i++) {
        const struct lease_holder *holder = &listing->leases[i];
        if (holder->tag != lease->self.tag && (!rival || holder->tag < rival->tag))
            rival = holder;
    }
    return rival;
}

static int remove_lease(const struct lease *lease, const struct lease_holder *holder)
{
    return unlinkat(lease->folder->dir, folder_lease_name(holder).text, 0) ? -errno : 0;
}

/* Leases bypass the folder's `io`: no crash has to preserve them. A disk that is too full even for
 * an empty file must not keep out the writer who would free space. */
static int renew(struct lease *lease, const struct lease_holder *present)
{
    int dir = lease->folder->dir, result;
    uint64_t start_ms = now_ms();
    lease->self.renewals++;
    struct file_name name = folder_lease_name(&lease->self);
    if (present) {
        result = renameat(dir, folder_lease_name(present).text, dir, name.text) ? -errno : 0;
    } else {
        int file = openat(dir, name.text, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
        result = file < 0 ? -errno : 0;
        if (!result) {
            folder_adopt(lease->folder, file);
            close(file);
        }
    }
    if (result && result != -ENOSPC && result != -EDQUOT)
        return result;
    lease->renewed_ms = start_ms;
    return 0;
}

/* A successor places its lease before it removes ours. So if there is none at all, nobody is
 * writing, and ours can be placed again. */
static int tend(struct lease *lease, struct folder_listing *listing)
{
    int result = lease->successor.tag ? -EBUSY : folder_list(lease->folder, listing);
    if (result)
        return result;
    const struct lease_holder *own = find(listing, lease->self.tag);
    const struct lease_holder *rival = find_rival(lease, listing);
    if (!lease->folder->is_remote && !rival) {
        lease->renewed_ms = 0;
        return own ? remove_lease(lease, own) : 0;
    }
    if (rival && !own && lease->renewed_ms) {
        lease->successor = *rival;
        return -EBUSY;
    }
    bool is_due = now_ms() - lease->renewed_ms >= lease->self.term_ms / RENEWALS_PER_TERM;
    /* A store that is being deleted is not to be kept in existence. */
    bool is_gone = !own && !listing->identities;
    return (own && !is_due) || is_gone ? 0 : renew(lease, own);
}

int lease_check(struct lease *lease, struct folder_listing *listing, struct error *error)
{
    pthread_mutex_lock(&lease->lock);
    int result = tend(lease, listing);
    if (lease->successor.tag)
        error_format(error, "process %" PRIu64 " on %s has taken it over", lease->successor.pid,
                     lease->successor.host);
    else if (result)
        error_format(error, "%s", error_cause(result));
    pthread_mutex_unlock(&lease->lock);
    return result;
}

bool lease_is_fresh(const struct lease *lease)
{
    uint64_t renewed_ms = lease->renewed_ms;
    return !renewed_ms || now_ms() - renewed_ms < lease->self.term_ms / 2;
}

static void *keep(void *argument)
{
    struct lease *lease = argument;
    struct folder_listing listing = {0};
    struct folder_stamp stamp = {0};
    pthread_mutex_lock(&lease->lock);
    while (!lease->is_ending) {
        struct timespec deadline = monotonic_after(
            lease->folder->is_remote ? lease->self.term_ms / RENEWALS_PER_TERM + 1 : ANSWER_MS);
        if (pthread_cond_timedwait(&lease->woken, &lease->lock, &deadline) == ETIMEDOUT &&
            (lease->renewed_ms || folder_may_have_changed(lease->folder, &stamp)))
            tend(lease, &listing);
    }
    pthread_mutex_unlock(&lease->lock);
    folder_listing_free(&listing);
    return NULL;
}

/* Signals are for the program's own threads. */
static int start_thread(struct lease *lease)
{
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int result = -pthread_create(&lease->thread, NULL, keep, lease);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    lease->has_thread = !result;
    return result;
}

/* What a contender knows while it waits. */
struct contest {
    struct lease *lease;
    const struct store_options *options;
    struct folder_listing first, latest;
    struct lease_holder winner; /* with -EBUSY */
};

static bool is_dead(const struct lease *lease, const struct lease_holder *holder)
{
    return holder->system && holder->system == lease->self.system &&
           !process_may_be_alive(holder->pid);
}

/* The longest that a lease in the latest listing may still hold; -EBUSY if one is new or renewed.
 */
static int find_term(struct contest *contest, uint64_t *term_ms)
{
    *term_ms = 0;
    for (size_t i = 0; i < contest->latest.lease_count; i++) {
        const struct lease_holder *holder = &contest->latest.leases[i];
        const struct lease_holder *before = find(&contest->first, holder->tag);
        if (is_dead(contest->lease, holder))
            continue;
        contest->winner = *holder;
        *term_ms = holder->term_ms > *term_ms ? holder->term_ms : *term_ms;
        if (!before || before->renewals < holder->renewals)
            return -EBUSY;
    }
    return 0;
}

static void announce_wait(const struct contest *contest, uint64_t left_ms)
{
    struct error sentence;
    error_format(&sentence,
                 "%s was last written by process %" PRIu64 " on %s, which shows no sign of life; "
                 "waiting %" PRIu64 " seconds for its lease to run out",
                 contest->lease->folder->path, contest->winner.pid, contest->winner.host,
                 (left_ms + 999) / 1000);
    if (contest->options->notice)
        contest->options->notice(contest->options->notice_context, sentence.text);
}

static int await_expiry(struct contest *contest)
{
    const struct folder *folder = contest->lease->folder;
    int result = folder_list(folder, &contest->first);
    bool has_announced = false;
    for (uint64_t start_ms = now_ms(), term_ms = 0; !result; usleep(WATCH_MS * 1000)) {
        uint64_t waited_ms = now_ms() - start_ms;
        result = folder_list(folder, &contest->latest);
        if (!result)
            result = find_term(contest, &term_ms);
        if (result || waited_ms >= term_ms)
            break;
        if (!has_announced && waited_ms > term_ms / 4) {
            announce_wait(contest, term_ms - waited_ms);
            has_announced = true;
        }
    }
    return result;
}

/* Of two contenders that meet, the one with the higher tag leaves. Whoever has not left after a
 * second look is a holder. */
static int settle(struct contest *contest)
{
    for (int look = 0; look < 2; look++) {
        usleep(SETTLE_MS * 1000);
        int result = folder_list(contest->lease->folder, &contest->latest);
        const struct lease_holder *rival = find_rival(contest->lease, &contest->latest);
        if (result || !rival)
            return result;
        contest->winner = *rival;
        if (rival->tag < contest->lease->self.tag)
            break;
    }
    return -EBUSY;
}

static int contend(struct contest *contest)
{
    struct lease *lease = contest->lease;
    int result = await_expiry(contest);
    if (result || (!lease->folder->is_remote && !contest->latest.lease_count))
        return result;
    result = renew(lease, NULL);
    /* If one has been renewed at the last moment, it stays, and is seen below. */
    for (size_t i = 0; i < contest->latest.lease_count && !result; i++)
        remove_lease(lease, &contest->latest.leases[i]);
    return result ? result : settle(contest);
}

int lease_acquire(struct lease *lease, const struct folder *folder,
                  const struct store_options *options, struct error *error)
{
    *lease = (struct lease){.folder = folder, .self = lease_describe_self()};
    pthread_mutex_init(&lease->lock, NULL);
    monotonic_cond_init(&lease->woken);
    struct lease_holder *self = &lease->self;
    self->term_ms = options->lease_ms ? options->lease_ms : LEASE_DEFAULT_MS;
    struct contest contest = {.lease = lease, .options = options};
    int result = getrandom(&self->tag, sizeof self->tag, 0) == sizeof self->tag ? 0 : -EIO;
    self->tag = self->tag % (FOLDER_TAGS - FOLDER_LEAST_TAG) + FOLDER_LEAST_TAG;
    if (!result)
        result = contend(&contest);
    if (!result)
        result = start_thread(lease);
    folder_listing_free(&contest.first);
    folder_listing_free(&contest.latest);
    return result == -EBUSY ? lease_refuse(folder, &contest.winner, error) : result;
}

void lease_release(struct lease *lease)
{
    if (!lease->folder)
        return;
    pthread_mutex_lock(&lease->lock);
    lease->is_ending = true;
    pthread_cond_signal(&lease->woken);
    pthread_mutex_unlock(&lease->lock);
    if (lease->has_thread)
        pthread_join(lease->thread, NULL);
    /* After a renewal that failed, the name is not known. */
    struct folder_listing listing = {0};
    if (lease->self.renewals && folder_list(lease->folder, &listing) == 0)
        for (size_t i = 0; i < listing.lease_count; i++)
            if (listing.leases[i].tag == lease->self.tag)
                remove_lease(lease, &listing.leases[i]);
    folder_listing_free(&listing);
    pthread_cond_destroy(&lease->woken);
    pthread_mutex_destroy(&lease->lock);
    lease->folder = NULL;
}
