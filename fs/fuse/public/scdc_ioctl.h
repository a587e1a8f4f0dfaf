/* Searching an scdcfs mount from a program.
 *
 * Open a file or directory of the mount for reading, send a request with SCDC_IOC_START, and call
 * SCDC_IOC_NEXT until a batch has SCDC_BATCH_LAST. The search belongs to the open file: closing
 * it, or starting another search on it, ends the search.
 *
 * A request is "grep" or "query" and then that command's arguments, each followed by a NUL. Paths
 * are relative to the open directory; with none, the open file or directory is searched.
 *
 * The layout is the same for 32-bit and 64-bit callers, in the machine's byte order.
 */
#ifndef SCDC_IOCTL_H
#define SCDC_IOCTL_H

#include <linux/ioctl.h>
#include <stdint.h>

#define SCDC_IOCTL_VERSION 1

/* FUSE carries as many bytes as an ioctl's number says. That has 14 bits for the size, except on
 * PowerPC, MIPS and Alpha, where it has 13. SPARC declares 13 and borrows one more. */
#if _IOC_SIZEBITS >= 14 || defined(_IOC_XSIZEMASK)
#define SCDC_BATCH_DATA_MAX 16352
#else
#define SCDC_BATCH_DATA_MAX 8160
#endif
/* The most that a whole request may have. */
#define SCDC_REQUEST_MAX (20 * 1024 * 1024)

/* What a reply's data is. Messages are whole lines of UTF-8, though one may span batches. Treat a
 * kind that you do not know as a message. */
#define SCDC_KIND_OUTPUT 0  /* what the command prints on standard output */
#define SCDC_KIND_ERROR 1   /* messages on what could not be read or searched */
#define SCDC_KIND_MESSAGE 2 /* other messages: "binary file matches", --stats */
#define SCDC_KIND_ADVICE 3  /* a message that need not be shown again for further searches */
#define SCDC_KIND_HINT 4    /* the same, and worth showing only if no search finds anything */
/* Only with --search-zip: the names of compressed files, each followed by a NUL. They have not been
 * searched, and their answers belong at this place in the output. */
#define SCDC_KIND_COMPRESSED 5

/* Flags of a request. */
#define SCDC_BATCH_PARTIAL 1u   /* more of the request follows; nothing starts yet */
#define SCDC_BATCH_CONTINUED 2u /* the data goes after that of the last call, which was partial */

/* Flags of a reply. The last three come only with SCDC_BATCH_LAST. */
#define SCDC_BATCH_LAST 0x100u
#define SCDC_BATCH_MATCHED 0x200u  /* something was selected */
#define SCDC_BATCH_TROUBLED 0x400u /* something could not be read or searched */
#define SCDC_BATCH_FAILED 0x800u   /* the search as a whole failed: see `error` and the data */

struct scdc_batch {
    uint32_t version; /* SCDC_IOCTL_VERSION */
    uint32_t flags;
    uint32_t size;     /* of `data`; a reply's may be 0 while the search goes on */
    uint32_t kind;     /* 0 in a request */
    uint32_t error;    /* 0 in a request; an errno with SCDC_BATCH_FAILED */
    uint32_t reserved; /* 0 */
    char data[SCDC_BATCH_DATA_MAX];
};

/* Takes a request, or a part of one, and replaces it with the first batch of the answer. */
#define SCDC_IOC_START _IOWR('S', 0x20, struct scdc_batch)
/* Gets the next batch. */
#define SCDC_IOC_NEXT _IOR('S', 0x21, struct scdc_batch)

/* A long answer comes faster through fgetxattr on the same file, which carries several batches at
 * a time. SCDC_IOC_TICKET gives the name to ask for, in place of any SCDC_IOC_NEXT. The value is
 * whole struct scdc_batch, of which the last ends after its `size` bytes of data. */
#define SCDC_BUNDLE_MAX 4

struct scdc_ticket {
    char name[64];
};

#define SCDC_IOC_TICKET _IOR('S', 0x22, struct scdc_ticket)

#endif
