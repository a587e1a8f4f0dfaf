#include "fs/store/disk/folder_names.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *const suffixes[] = {
    [FILE_SEGMENT] = "seg",
    [FILE_CHECKPOINT] = "ckpt",
    [FILE_VOCABULARY] = "vocab",
    [FILE_INDEX] = "index",
};
static const char identity_prefix[] = "scdcfs-", lease_prefix[] = "lease";

static struct file_name name_with(enum file_kind kind, uint64_t number, const char *ending)
{
    struct file_name name;
    snprintf(name.text, sizeof name.text, "%08" PRIu64 ".%s%s", number, suffixes[kind], ending);
    return name;
}

struct file_name folder_name(enum file_kind kind, uint64_t number)
{
    return name_with(kind, number, "");
}

struct file_name folder_temporary_name(enum file_kind kind, uint64_t number)
{
    return name_with(kind, number, ".tmp");
}

struct file_name folder_aside_name(enum file_kind kind, uint64_t number, unsigned copy)
{
    char ending[sizeof ".4294967295.aside"];
    snprintf(ending, sizeof ending, ".%u.aside", copy);
    return name_with(kind, number, copy > 1 ? ending : ".aside");
}

struct file_name folder_identity_name(const struct store_id *id)
{
    struct file_name name;
    char *end = stpcpy(name.text, identity_prefix);
    for (size_t i = 0; i < sizeof id->bytes; i++)
        end += snprintf(end, 3, "%02x", id->bytes[i]);
    return name;
}

struct file_name folder_backup_end_name(const struct log_point *end)
{
    struct file_name name;
    snprintf(name.text, sizeof name.text, "%08" PRIu64 "-%" PRIu64 ".upto", end->number,
             end->length);
    return name;
}

struct file_name folder_lease_name(const struct lease_holder *holder)
{
    struct file_name name;
    snprintf(name.text, sizeof name.text,
             "%s-%" PRIu64 "-%" PRIu64 "-%" PRIu64 "-%" PRIu64 "-%" PRIu64 "-%s", lease_prefix,
             holder->tag, holder->renewals, holder->term_ms, holder->system, holder->pid,
             holder->host);
    return name;
}

/* Each parser formats what it read and compares, so only exact spellings count. */
bool folder_parse_identity(const char *name, struct store_id *id)
{
    if (strlen(name) != strlen(identity_prefix) + 2 * sizeof id->bytes)
        return false;
    const char *digits = name + strlen(identity_prefix);
    for (size_t i = 0; i < sizeof id->bytes; i++) {
        char pair[] = {digits[2 * i], digits[2 * i + 1], 0};
        id->bytes[i] = (uint8_t)strtoul(pair, NULL, 16);
    }
    return strcmp(name, folder_identity_name(id).text) == 0;
}

bool folder_parse_backup_end(const char *name, struct log_point *end)
{
    char *rest;
    end->number = strtoull(name, &rest, 10);
    end->length = *rest ? strtoull(rest + 1, NULL, 10) : 0;
    return strcmp(name, folder_backup_end_name(end).text) == 0;
}

bool folder_parse_numbered(const char *name, struct folder_entry *entry)
{
    entry->number = strtoull(name, NULL, 10);
    for (entry->kind = FILE_SEGMENT; entry->kind <= FILE_INDEX; entry->kind++) {
        entry->temporary =
            strcmp(name, folder_temporary_name(entry->kind, entry->number).text) == 0;
        if (entry->temporary || strcmp(name, folder_name(entry->kind, entry->number).text) == 0)
            return entry->number > 0 && entry->number < INT64_MAX;
    }
    return false;
}

bool folder_parse_lease(const char *name, struct lease_holder *holder)
{
    if (strncmp(name, lease_prefix, strlen(lease_prefix)) != 0)
        return false;
    uint64_t *const fields[] = {&holder->tag, &holder->renewals, &holder->term_ms, &holder->system,
                                &holder->pid};
    char *rest = (char *)name + strlen(lease_prefix);
    for (size_t i = 0; i < sizeof fields / sizeof *fields; i++)
        *fields[i] = *rest ? strtoull(rest + 1, &rest, 10) : 0;
    snprintf(holder->host, sizeof holder->host, "%s", *rest ? rest + 1 : "");
    return strcmp(name, folder_lease_name(holder).text) == 0;
}
