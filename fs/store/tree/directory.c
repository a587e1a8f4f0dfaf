#include "fs/store/tree/directory.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

/* A removed entry leaves NULL in its place until the next rebuilding. */
struct directory {
    size_t count, used;
    size_t capacity; /* a power of two */
    uint32_t *slots; /* twice as many, probed in order: an index into `entries` plus 1, or 0 */
    struct entry *entries[];
};

static size_t first_slot(const struct directory *directory, struct bytes name)
{
    return (size_t)XXH3_64bits(name.data, name.size) & (2 * directory->capacity - 1);
}

static size_t next_slot(const struct directory *directory, size_t slot)
{
    return (slot + 1) & (2 * directory->capacity - 1);
}

/* The index of the entry plus 1, or 0. */
static size_t find(const struct directory *directory, struct bytes name)
{
    if (!directory)
        return 0;
    size_t slot = first_slot(directory, name);
    for (; directory->slots[slot]; slot = next_slot(directory, slot)) {
        const struct entry *entry = directory->entries[directory->slots[slot] - 1];
        if (entry && bytes_equal(entry_name(entry), name))
            break;
    }
    return directory->slots[slot];
}

/* Takes over the first slot that a removed entry has left, or a name that comes and goes would
 * lengthen its own probes each time. */
static void append(struct directory *directory, struct entry *entry)
{
    size_t slot = first_slot(directory, entry_name(entry));
    while (directory->slots[slot] && directory->entries[directory->slots[slot] - 1])
        slot = next_slot(directory, slot);
    directory->entries[directory->used++] = entry;
    directory->slots[slot] = (uint32_t)directory->used;
    directory->count++;
}

/* Leaves room for half as many again, so that the work is spread over as many changes. */
static int rebuild(struct directory **directory)
{
    struct directory *old = *directory;
    size_t count = directory_count(old), capacity = 2;
    if (count > UINT32_MAX / 4)
        return -ENOMEM;
    while (capacity <= count + count / 2)
        capacity *= 2;
    struct directory *made =
        calloc(1, sizeof *made + capacity * (sizeof(struct entry *) + 2 * sizeof *made->slots));
    if (!made)
        return -ENOMEM;
    made->capacity = capacity;
    made->slots = (uint32_t *)(made->entries + capacity);
    for (size_t i = 0; old && i < old->used; i++)
        if (old->entries[i])
            append(made, old->entries[i]);
    free(old);
    *directory = made;
    return 0;
}

void directory_destroy(struct directory *directory)
{
    for (size_t i = 0; directory && i < directory->used; i++)
        free(directory->entries[i]);
    free(directory);
}

size_t directory_count(const struct directory *directory)
{
    return directory ? directory->count : 0;
}

const struct entry *directory_find(const struct directory *directory, struct bytes name)
{
    size_t found = find(directory, name);
    return found ? directory->entries[found - 1] : NULL;
}

const struct entry *directory_next(const struct directory *directory, size_t *position)
{
    const struct entry *entry = NULL;
    while (directory && !entry && *position < directory->used)
        entry = directory->entries[(*position)++];
    return entry;
}

struct entry *directory_add(struct directory **directory, struct bytes name)
{
    struct entry *entry = malloc(sizeof *entry + name.size + 1);
    bool has_room = *directory && (*directory)->used < (*directory)->capacity;
    if (!entry || (!has_room && rebuild(directory))) {
        free(entry);
        return NULL;
    }
    entry->name_size = (uint8_t)name.size;
    memcpy(entry->name, name.data, name.size);
    entry->name[name.size] = '\0';
    append(*directory, entry);
    return entry;
}

struct inode *directory_remove(struct directory **directory, struct bytes name)
{
    struct directory *table = *directory;
    size_t found = find(table, name);
    if (!found)
        return NULL;
    struct inode *inode = table->entries[found - 1]->inode;
    free(table->entries[found - 1]);
    table->entries[found - 1] = NULL;
    if (--table->count == 0) {
        free(table);
        *directory = NULL;
    } else if (table->count < table->capacity / 8) {
        rebuild(directory); /* if it fails, the larger table still serves */
    }
    return inode;
}
