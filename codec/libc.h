/* What the GNU C library offers, and others, such as musl, lack. Tuning is simply left out there.
 */
#ifndef CODEC_LIBC_H
#define CODEC_LIBC_H

#include <malloc.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#ifndef __GLIBC__
#include <sys/syscall.h>

#define PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP PTHREAD_MUTEX_INITIALIZER
#define ACCESSPERMS 0777
#define ALLPERMS 07777
#define S_BLKSIZE 512
#define _IOC_TYPE(command) ((command) >> 8 & 0xff)
#ifndef RENAME_NOREPLACE
#define RENAME_NOREPLACE 1
#define RENAME_EXCHANGE 2
#endif
#ifndef STATX_TYPE
#include <linux/stat.h>
#define statx(...) ((int)syscall(SYS_statx, __VA_ARGS__))
#endif
#ifndef STATX_MNT_ID /* musl 1.2.5 has statx, but takes this field for padding */
#define STATX_MNT_ID 0x1000U
#define stx_mnt_id __pad1[0]
#endif
#endif

/* A lock whose readers cannot keep a writer waiting for ever. They must not take it twice. */
static inline void libc_fair_rwlock_init(pthread_rwlock_t *lock)
{
    pthread_rwlockattr_t attributes;
    pthread_rwlockattr_init(&attributes);
#ifdef __GLIBC__
    pthread_rwlockattr_setkind_np(&attributes, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
#endif
    pthread_rwlock_init(lock, &attributes);
    pthread_rwlockattr_destroy(&attributes);
}

/* For a short process that fills tens of megabytes: takes the heap in huge pages, and keeps it. A
 * fault for each small page would take a fifth of the time of opening a large store. */
static inline void libc_expect_large_heap(void)
{
#ifdef __GLIBC__
    const size_t huge_page = 2 << 20, pad = 256 << 20;
    mallopt(M_MMAP_THRESHOLD, 32 << 20);
    mallopt(M_TRIM_THRESHOLD, 2 * (int)pad);
    mallopt(M_TOP_PAD, (int)pad);
    char *start = sbrk(0);
    void *volatile growth = malloc(huge_page);
    free(growth);
    mallopt(M_TOP_PAD, 1 << 20);
    char *end = sbrk(0);
    start += -(uintptr_t)start % huge_page;
    if (start < end)
        madvise(start, (size_t)(end - start), MADV_HUGEPAGE);
#endif
}

/* Gives the system back the free pages of the heap. */
static inline void libc_trim_heap(void)
{
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}

#endif
