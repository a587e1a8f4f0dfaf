#include "fs/store/core/view_node.h"

#include "fs/store/tree/stretch.h"

#include <stdlib.h>

/* A file with several names has its pieces once. */
struct linked_file {
    uint64_t ino;
    struct text_file text;
    UT_hash_handle hh;
};

void node_filler_free(struct node_filler *filler)
{
    struct linked_file *linked = filler->linked;
    HASH_CLEAR(hh, filler->linked);
    for (struct linked_file *next; linked; linked = next) {
        next = linked->hh.next;
        free(linked);
    }
    free(filler->pieces);
}

static int add_piece(struct node_filler *filler, struct text_piece piece)
{
    int result = array_reserve(&filler->pieces, &filler->piece_capacity, filler->piece_count + 1,
                               sizeof piece);
    if (!result)
        filler->pieces[filler->piece_count++] = piece;
    return result;
}

static int add_extent(struct node_filler *filler, const struct extent *extent)
{
    return add_piece(filler, (struct text_piece){.plain_offset = extent->plain_offset,
                                                 .block = &extent->block->text,
                                                 .size = extent->size,
                                                 .skip = extent->skip,
                                                 .is_cut_at_lines = extent->is_cut_at_lines});
}

static int add_unflushed(struct node_filler *filler, const struct stretch *stretch)
{
    const uint8_t *copy =
        arena_copy(filler->arena, stretch->plain, (size_t)(stretch->to - stretch->from));
    int result = copy ? 0 : -ENOMEM;
    for (uint64_t at = stretch->from; at < stretch->to && !result;) {
        struct bytes rest = {copy + (at - stretch->from), (size_t)(stretch->to - at)};
        uint32_t size = (uint32_t)block_cut(rest);
        result = add_piece(filler, (struct text_piece){at, .plain = rest.data, .size = size});
        at += size;
    }
    return result;
}

static int list_pieces(struct node_filler *filler, const struct inode *inode, bool is_dirty)
{
    int result = 0;
    filler->piece_count = 0;
    for (size_t i = 0; !is_dirty && !result && i < inode->extents.count; i++)
        result = add_extent(filler, extents_at(&inode->extents, i));
    if (!is_dirty)
        return result;
    struct stretches stretches = stretches_of(inode, 0, UINT64_MAX);
    for (struct stretch stretch; !result && stretches_next(&stretches, &stretch);) {
        if (stretch.plain)
            result = add_unflushed(filler, &stretch);
        else if (stretch.extent.block)
            result = add_extent(filler, &stretch.extent);
    }
    return result;
}

static int note_linked(struct node_filler *filler, uint64_t ino, struct text_file text)
{
    struct linked_file *linked = malloc(sizeof *linked);
    if (!linked)
        return -ENOMEM;
    *linked = (struct linked_file){.ino = ino, .text = text};
    HASH_ADD(hh, filler->linked, ino, sizeof linked->ino, linked);
    if (linked->hh.tbl)
        return 0;
    free(linked);
    return -ENOMEM;
}

static int fill_text(struct node_filler *filler, const struct inode *inode, bool is_dirty,
                     struct text_file *text)
{
    struct linked_file *linked = NULL;
    if (inode->links > 1)
        HASH_FIND(hh, filler->linked, &inode->ino, sizeof inode->ino, linked);
    if (linked) {
        *text = linked->text;
        return 0;
    }
    int result = list_pieces(filler, inode, is_dirty);
    *text =
        (struct text_file){NULL, filler->piece_count, is_dirty ? tree_size(inode) : inode->size};
    if (!result && text->piece_count &&
        !(text->pieces =
              arena_copy(filler->arena, filler->pieces, text->piece_count * sizeof *text->pieces)))
        result = -ENOMEM;
    return result || inode->links < 2 ? result : note_linked(filler, inode->ino, *text);
}

/* Neighbours mostly inherited the same ACL, and then share a copy. */
static int copy_acl(struct node_filler *filler, struct bytes acl)
{
    if (filler->last_acl && bytes_equal(*filler->last_acl, acl))
        return 0;
    acl.data = arena_copy(filler->arena, acl.data, acl.size);
    filler->last_acl = acl.data ? arena_copy(filler->arena, &acl, sizeof acl) : NULL;
    return filler->last_acl ? 0 : -ENOMEM;
}

int node_filler_fill(struct node_filler *filler, const struct inode *inode, bool is_present,
                     struct tree_view_node *node)
{
    struct bytes acl = xattrs_acl(inode->xattrs, ACL_ACCESS_NAME);
    bool has_acl = acl.size && !filler->store->options.owner.has_umask;
    if (has_acl && copy_acl(filler, acl))
        return -ENOMEM;
    node->acl = has_acl ? filler->last_acl : NULL;
    node->mode = inode->mode;
    node->uid = inode->uid;
    node->gid = inode->gid;
    core_override(filler->store, &node->mode, &node->uid, &node->gid);
    node->text = (struct text_file){0};
    return S_ISREG(inode->mode) ? fill_text(filler, inode, is_present && inode->dirty, &node->text)
                                : 0;
}
