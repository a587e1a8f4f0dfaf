#include "fs/store/tree/journal.h"

#include <errno.h>
#include <stdlib.h>

enum {
    RING_SIZE = 8192,
    RECENT_SIZE = 1024,
    SET_SIZE = 4 * RING_SIZE
};

struct journal {
    uint64_t end, last_mark;
    uint64_t ring[RING_SIZE];
    uint64_t recent[RECENT_SIZE]; /* by inode: where one was last noted */
};

struct journal *journal_create(void)
{
    return calloc(1, sizeof(struct journal));
}

void journal_destroy(struct journal *journal)
{
    free(journal);
}

/* Once since the last mark is enough, so files that are written without pause do not fill it. */
void journal_note(struct journal *journal, uint64_t ino)
{
    if (!journal)
        return;
    uint64_t *recent = &journal->recent[ino % RECENT_SIZE];
    if (*recent >= journal->last_mark && journal->ring[*recent % RING_SIZE] == ino)
        return;
    *recent = journal->end++;
    journal->ring[*recent % RING_SIZE] = ino;
}

uint64_t journal_mark(struct journal *journal)
{
    return journal->last_mark = journal->end;
}

/* In an open hash set, where 0 is an empty slot. */
static uint64_t *slot_of(uint64_t *set, size_t mask, uint64_t ino)
{
    size_t slot = (size_t)(ino * UINT64_C(0x9e3779b97f4a7c15) >> 40) & mask;
    while (set[slot] && set[slot] != ino)
        slot = (slot + 1) & mask;
    return &set[slot];
}

int64_t journal_find(const struct journal *journal, uint64_t since, const uint64_t *inos,
                     size_t count, bool *changed)
{
    if (journal->end - since > RING_SIZE)
        return -ESTALE;
    size_t size = journal->end - since > 32 ? SET_SIZE : 1024;
    uint64_t *set = calloc(size, sizeof *set);
    if (!set)
        return -ENOMEM;
    for (uint64_t at = since; at < journal->end; at++)
        *slot_of(set, size - 1, journal->ring[at % RING_SIZE]) = journal->ring[at % RING_SIZE];
    int64_t found = 0;
    for (size_t i = 0; i < count; i++) {
        if (*slot_of(set, size - 1, inos[i])) {
            changed[i] = true;
            found++;
        }
    }
    free(set);
    return found;
}
