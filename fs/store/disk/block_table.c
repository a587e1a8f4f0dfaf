#include "fs/store/disk/block_table.h"

#include <errno.h>
#include <stdlib.h>

void block_table_clear(struct block_table *table)
{
    free(table->slots);
    *table = (struct block_table){0};
}

static uint64_t key_of(const struct stored_block *block)
{
    return block->hash ? block->hash
                       : segment_of(&block->text)->number << 32 ^ block->text.stored_offset;
}

static struct stored_block **slot_at(const struct block_table *table, uint64_t key, size_t probe)
{
    uint64_t mixed = (key ^ key >> 32) * UINT64_C(0x9e3779b97f4a7c15);
    return &table->slots[((size_t)(mixed >> 32) + probe) & (table->capacity - 1)];
}

/* Takes over the slot of an unused block, or text that comes and goes would lengthen its probes. */
static int insert(struct block_table *table, struct stored_block *block)
{
    struct stored_block **slot, **spare = NULL;
    for (size_t probe = 0; *(slot = slot_at(table, key_of(block), probe)); probe++) {
        if (*slot == block)
            return 0;
        if (!spare && !(*slot)->covered)
            spare = slot;
    }
    table->count += !spare;
    *(spare ? spare : slot) = block;
    return 1;
}

static int rebuild(struct block_table *table)
{
    size_t used = 0;
    for (size_t i = 0; i < table->capacity; i++)
        used += table->slots[i] && table->slots[i]->covered;
    struct block_table made = {.capacity = 64};
    while (made.capacity < 2 * used)
        made.capacity *= 2;
    made.slots = calloc(made.capacity, sizeof(struct stored_block *));
    if (!made.slots)
        return -ENOMEM;
    for (size_t i = 0; i < table->capacity; i++)
        if (table->slots[i] && table->slots[i]->covered)
            insert(&made, table->slots[i]);
    free(table->slots);
    *table = made;
    return 0;
}

int block_table_add(struct block_table *table, struct stored_block *block)
{
    if (table->count >= table->capacity / 4 * 3 && rebuild(table))
        return -ENOMEM;
    return insert(table, block);
}

struct stored_block *block_table_next(const struct block_table *table, uint32_t hash,
                                      uint32_t plain_size, size_t *probe)
{
    for (struct stored_block *block;
         table->capacity && (block = *slot_at(table, hash, (*probe)++));)
        if (block->hash == hash && block->text.plain_size == plain_size)
            return block;
    return NULL;
}

/* Side by side, gcc reads `plain_size` and `flags` as one word, with the atomics that lie in it. */
static bool is_same(const struct stored_block *a, const struct stored_block *b)
{
    return a->text.flags == b->text.flags && a->text.segment == b->text.segment &&
           a->text.stored_offset == b->text.stored_offset &&
           a->text.stored_size == b->text.stored_size && a->text.plain_size == b->text.plain_size &&
           a->hash == b->hash;
}

struct stored_block *block_table_find(const struct block_table *table,
                                      const struct stored_block *like)
{
    size_t probe = 0;
    for (struct stored_block *block;
         table->capacity && (block = *slot_at(table, key_of(like), probe++));)
        if (is_same(block, like))
            return block;
    return NULL;
}
