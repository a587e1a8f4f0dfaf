#include "fs/store/report.h"

#include <inttypes.h>

static double share(uint64_t part, uint64_t whole)
{
    return whole ? (double)part / (double)whole : 0;
}

static void put_count(struct buffer *out, const char *label, uint64_t count)
{
    buffer_printf(out, "%-22s %14" PRIu64 "\n", label, count);
}

static void put_bytes(struct buffer *out, const char *label, uint64_t bytes, uint64_t whole)
{
    buffer_printf(out, "%-22s %14" PRIu64, label, bytes);
    if (whole)
        buffer_printf(out, "  %5.1f%%", 100 * share(bytes, whole));
    buffer_put_u8(out, '\n');
}

static void put_upkeep(struct buffer *out, unsigned due, const char *quote)
{
    static const char *const names[] = {"training", "rewriting", "joining", "reclaim"};
    for (unsigned i = 0; due >> i; i++)
        if (due >> i & 1)
            buffer_printf(out, "%s%s%s%s", quote, names[i], quote, due >> (i + 1) ? ", " : "");
}

void report_text(const struct store_stats *stats, struct buffer *out)
{
    uint64_t plain = stats->plain_bytes;
    put_count(out, "files", stats->files);
    put_count(out, "directories", stats->directories);
    put_count(out, "snapshots", stats->snapshots);
    put_bytes(out, "plain bytes", plain, plain);
    put_bytes(out, "stored bytes", stats->stored_bytes, plain);
    put_bytes(out, "  codewords", stats->codeword_bytes, plain);
    put_bytes(out, "  spelled words", stats->spelled_bytes, plain);
    put_bytes(out, "  vocabulary", stats->vocabulary_bytes, plain);
    put_bytes(out, "  metadata", stats->metadata_bytes, plain);
    put_bytes(out, "  other data", stats->other_data_bytes, plain);
    put_bytes(out, "  index", stats->index_bytes, plain);
    put_bytes(out, "  reclaimable", stats->reclaimable_bytes, plain);
    put_bytes(out, "saved by sharing", stats->shared_bytes, plain);
    put_count(out, "unflushed bytes", stats->unflushed_bytes);
    put_count(out, "text bytes", stats->text_bytes);
    put_count(out, "  at last training", stats->trained_text_bytes);
    put_count(out, "vocabulary entries", stats->vocabulary_entries);
    put_count(out, "s (stoppers)", stats->s);
    put_count(out, "c (continuers)", stats->c);
    buffer_printf(out, "%-22s %*s", "upkeep due", stats->upkeep_due ? 0 : 14,
                  stats->upkeep_due ? "" : "none");
    put_upkeep(out, stats->upkeep_due, "");
    buffer_put_u8(out, '\n');
}

void report_json(const struct store_stats *stats, struct buffer *out)
{
    const struct {
        const char *name;
        uint64_t value;
    } fields[] = {
        {"files", stats->files},
        {"directories", stats->directories},
        {"inodes", stats->inodes},
        {"plain_bytes", stats->plain_bytes},
        {"text_bytes", stats->text_bytes},
        {"stored_bytes", stats->stored_bytes},
        {"codeword_bytes", stats->codeword_bytes},
        {"spelled_bytes", stats->spelled_bytes},
        {"vocabulary_bytes", stats->vocabulary_bytes},
        {"metadata_bytes", stats->metadata_bytes},
        {"other_data_bytes", stats->other_data_bytes},
        {"index_bytes", stats->index_bytes},
        {"reclaimable_bytes", stats->reclaimable_bytes},
        {"unflushed_bytes", stats->unflushed_bytes},
        {"trained_text_bytes", stats->trained_text_bytes},
        {"segments", stats->segments},
        {"generations", stats->generations},
        {"vocabulary_entries", stats->vocabulary_entries},
        {"s", stats->s},
        {"c", stats->c},
        {"snapshots", stats->snapshots},
        {"shared_bytes", stats->shared_bytes},
    };
    buffer_put_u8(out, '{');
    for (size_t i = 0; i < sizeof fields / sizeof *fields; i++)
        buffer_printf(out, "\"%s\": %" PRIu64 ", ", fields[i].name, fields[i].value);
    buffer_put_string(out, "\"upkeep_due\": [");
    put_upkeep(out, stats->upkeep_due, "\"");
    buffer_printf(out, "], \"ratio\": %.6f}\n", share(stats->stored_bytes, stats->plain_bytes));
}
